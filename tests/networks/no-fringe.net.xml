<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="0.00,0.00" convBoundary="0.00,0.00,150.00,150.00" origBoundary="0.00,0.00,150.00,150.00" projParameter="!"/>

    <edge id=":A_0" function="internal">
        <lane id=":A_0_0" index="0" speed="3.90" length="2.58" shape="-1.60,0.00 -1.50,-0.70 -1.20,-1.20 -0.70,-1.50 0.00,-1.60"/>
    </edge>
    <edge id=":B_0" function="internal">
        <lane id=":B_0_0" index="0" speed="3.90" length="2.58" shape="150.00,-1.60 150.70,-1.50 151.20,-1.20 151.50,-0.70 151.60,0.00"/>
    </edge>
    <edge id=":C_0" function="internal">
        <lane id=":C_0_0" index="0" speed="3.90" length="2.58" shape="151.60,150.00 151.50,150.70 151.20,151.20 150.70,151.50 150.00,151.60"/>
    </edge>
    <edge id=":D_0" function="internal">
        <lane id=":D_0_0" index="0" speed="3.90" length="2.58" shape="0.00,151.60 -0.70,151.50 -1.20,151.20 -1.50,150.70 -1.60,150.00"/>
    </edge>

    <edge id="A_B" from="A" to="B" priority="-1">
        <lane id="A_B_0" index="0" speed="13.89" length="150.00" shape="0.00,-1.60 150.00,-1.60"/>
    </edge>
    <edge id="B_C" from="B" to="C" priority="-1">
        <lane id="B_C_0" index="0" speed="13.89" length="150.00" shape="151.60,0.00 151.60,150.00"/>
    </edge>
    <edge id="C_D" from="C" to="D" priority="-1">
        <lane id="C_D_0" index="0" speed="13.89" length="150.00" shape="150.00,151.60 0.00,151.60"/>
    </edge>
    <edge id="D_A" from="D" to="A" priority="-1">
        <lane id="D_A_0" index="0" speed="13.89" length="150.00" shape="-1.60,150.00 -1.60,0.00"/>
    </edge>

    <junction id="A" type="priority" x="0.00" y="0.00" incLanes="D_A_0" intLanes=":A_0_0" shape="-3.20,0.00 0.00,0.00 0.00,-3.20 -1.78,-2.84 -2.40,-2.40 -2.84,-1.78 -3.11,-0.98">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="B" type="priority" x="150.00" y="0.00" incLanes="A_B_0" intLanes=":B_0_0" shape="150.00,0.00 153.20,0.00 152.84,-1.78 152.40,-2.40 151.78,-2.84 150.98,-3.11 150.00,-3.20">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="C" type="priority" x="150.00" y="150.00" incLanes="B_C_0" intLanes=":C_0_0" shape="153.20,150.00 150.00,150.00 150.00,153.20 151.78,152.84 152.40,152.40 152.84,151.78 153.11,150.98">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="D" type="priority" x="0.00" y="150.00" incLanes="C_D_0" intLanes=":D_0_0" shape="0.00,153.20 0.00,150.00 -3.20,150.00 -2.84,151.78 -2.40,152.40 -1.78,152.84 -0.98,153.11">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>

    <connection from="A_B" to="B_C" fromLane="0" toLane="0" via=":B_0_0" dir="l" state="M"/>
    <connection from="B_C" to="C_D" fromLane="0" toLane="0" via=":C_0_0" dir="l" state="M"/>
    <connection from="C_D" to="D_A" fromLane="0" toLane="0" via=":D_0_0" dir="l" state="M"/>
    <connection from="D_A" to="A_B" fromLane="0" toLane="0" via=":A_0_0" dir="l" state="M"/>

    <connection from=":A_0" to="A_B" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":B_0" to="B_C" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":C_0" to="C_D" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":D_0" to="D_A" fromLane="0" toLane="0" dir="l" state="M"/>

</net>
