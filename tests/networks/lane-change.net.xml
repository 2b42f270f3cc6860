<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="120.00,120.00" convBoundary="0.00,0.00,340.00,240.00" origBoundary="-120.00,-120.00,220.00,120.00" projParameter="!"/>

    <edge id=":A_0" function="internal">
        <lane id=":A_0_0" index="0" speed="6.51" length="9.03" shape="121.60,109.60 121.95,112.05 123.00,113.80 124.75,114.85 127.20,115.20"/>
    </edge>
    <edge id=":A_1" function="internal">
        <lane id=":A_1_0" index="0" speed="13.89" length="11.20" shape="116.00,115.20 127.20,115.20"/>
        <lane id=":A_1_1" index="1" speed="13.89" length="11.20" shape="116.00,118.40 127.20,118.40"/>
    </edge>
    <edge id=":B_0" function="internal">
        <lane id=":B_0_0" index="0" speed="13.89" length="11.20" shape="216.00,115.20 227.20,115.20"/>
        <lane id=":B_0_1" index="1" speed="13.89" length="11.20" shape="216.00,118.40 227.20,118.40"/>
    </edge>
    <edge id=":B_2" function="internal">
        <lane id=":B_2_0" index="0" speed="6.51" length="9.03" shape="216.00,118.40 218.45,118.75 220.20,119.80 221.25,121.55 221.60,124.00"/>
    </edge>

    <edge id="A_B" from="A" to="B" priority="-1">
        <lane id="A_B_0" index="0" speed="13.89" length="88.80" shape="127.20,115.20 216.00,115.20"/>
        <lane id="A_B_1" index="1" speed="13.89" length="88.80" shape="127.20,118.40 216.00,118.40"/>
    </edge>
    <edge id="east_out" from="B" to="east" priority="-1">
        <lane id="east_out_0" index="0" speed="13.89" length="112.80" shape="227.20,115.20 340.00,115.20"/>
        <lane id="east_out_1" index="1" speed="13.89" length="112.80" shape="227.20,118.40 340.00,118.40"/>
    </edge>
    <edge id="north_out" from="B" to="north" priority="-1">
        <lane id="north_out_0" index="0" speed="13.89" length="116.00" shape="221.60,124.00 221.60,240.00"/>
    </edge>
    <edge id="south_in" from="south" to="A" priority="-1">
        <lane id="south_in_0" index="0" speed="13.89" length="109.60" shape="121.60,0.00 121.60,109.60"/>
    </edge>
    <edge id="west_in" from="west" to="A" priority="-1">
        <lane id="west_in_0" index="0" speed="13.89" length="116.00" shape="0.00,115.20 116.00,115.20"/>
        <lane id="west_in_1" index="1" speed="13.89" length="116.00" shape="0.00,118.40 116.00,118.40"/>
    </edge>

    <junction id="A" type="priority" x="120.00" y="120.00" incLanes="south_in_0 west_in_0 west_in_1" intLanes=":A_0_0 :A_1_0 :A_1_1" shape="127.20,120.00 127.20,113.60 124.98,113.16 124.20,112.60 123.64,111.82 123.31,110.82 123.20,109.60 120.00,109.60 119.56,111.82 119.00,112.60 118.22,113.16 117.22,113.49 116.00,113.60 116.00,120.00">
        <request index="0" response="110" foes="110" cont="0"/>
        <request index="1" response="000" foes="001" cont="0"/>
        <request index="2" response="000" foes="001" cont="0"/>
    </junction>
    <junction id="B" type="priority" x="220.00" y="120.00" incLanes="A_B_0 A_B_1" intLanes=":B_0_0 :B_0_1 :B_2_0" shape="220.00,124.00 223.20,124.00 223.64,121.78 224.20,121.00 224.98,120.44 225.98,120.11 227.20,120.00 227.20,113.60 216.00,113.60 216.00,120.00 218.22,120.44 219.00,121.00 219.56,121.78 219.89,122.78">
        <request index="0" response="000" foes="000" cont="0"/>
        <request index="1" response="000" foes="000" cont="0"/>
        <request index="2" response="000" foes="000" cont="0"/>
    </junction>
    <junction id="east" type="dead_end" x="340.00" y="120.00" incLanes="east_out_0 east_out_1" intLanes="" shape="340.00,113.60 340.00,120.00"/>
    <junction id="north" type="dead_end" x="220.00" y="240.00" incLanes="north_out_0" intLanes="" shape="223.20,240.00 220.00,240.00"/>
    <junction id="south" type="dead_end" x="120.00" y="0.00" incLanes="" intLanes="" shape="120.00,0.00 123.20,0.00"/>
    <junction id="west" type="dead_end" x="0.00" y="120.00" incLanes="" intLanes="" shape="0.00,120.00 0.00,113.60"/>

    <connection from="A_B" to="east_out" fromLane="0" toLane="0" via=":B_0_0" dir="s" state="M"/>
    <connection from="A_B" to="east_out" fromLane="1" toLane="1" via=":B_0_1" dir="s" state="M"/>
    <connection from="A_B" to="north_out" fromLane="1" toLane="0" via=":B_2_0" dir="l" state="M"/>
    <connection from="south_in" to="A_B" fromLane="0" toLane="0" via=":A_0_0" dir="r" state="m"/>
    <connection from="west_in" to="A_B" fromLane="0" toLane="0" via=":A_1_0" dir="s" state="M"/>
    <connection from="west_in" to="A_B" fromLane="1" toLane="1" via=":A_1_1" dir="s" state="M"/>

    <connection from=":A_0" to="A_B" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":A_1" to="A_B" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":A_1" to="A_B" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":B_0" to="east_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":B_0" to="east_out" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":B_2" to="north_out" fromLane="0" toLane="0" dir="l" state="M"/>

</net>
