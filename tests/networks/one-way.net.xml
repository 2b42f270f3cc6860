<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="120.00,120.00" convBoundary="0.00,0.00,440.00,240.00" origBoundary="-120.00,-120.00,320.00,120.00" projParameter="!"/>

    <edge id=":A_0" function="internal">
        <lane id=":A_0_0" index="0" speed="7.73" length="13.18" shape="121.60,109.60 122.07,113.45 123.48,116.20 125.83,117.85 129.12,118.40"/>
    </edge>
    <edge id=":A_1" function="internal">
        <lane id=":A_1_0" index="0" speed="11.87" length="15.75" shape="121.60,109.60 121.95,114.10 123.01,117.95 124.78,121.17 127.25,123.75"/>
    </edge>
    <edge id=":A_2" function="internal">
        <lane id=":A_2_0" index="0" speed="9.45" length="13.60" shape="116.00,115.20 120.20,115.70 123.22,116.80 125.91,117.90 129.12,118.40"/>
    </edge>
    <edge id=":A_3" function="internal">
        <lane id=":A_3_0" index="0" speed="13.25" length="12.85" shape="116.00,118.40 119.84,118.80 122.49,119.90 124.72,121.59 127.25,123.75"/>
    </edge>
    <edge id=":B_0" function="internal">
        <lane id=":B_0_0" index="0" speed="9.45" length="16.70" shape="310.88,118.40 314.37,117.90 317.80,116.80 321.84,115.70 327.20,115.20"/>
    </edge>
    <edge id=":B_1" function="internal">
        <lane id=":B_1_0" index="0" speed="7.80" length="13.42" shape="310.88,118.40 315.57,118.75 318.92,119.80 320.93,121.55 321.60,124.00"/>
    </edge>
    <edge id=":B_2" function="internal">
        <lane id=":B_2_0" index="0" speed="13.89" length="15.80" shape="312.75,123.75 315.57,121.59 318.55,119.90 322.24,118.80 327.20,118.40"/>
    </edge>
    <edge id=":B_3" function="internal">
        <lane id=":B_3_0" index="0" speed="6.21" length="12.31" shape="312.75,123.75 316.62,121.11 319.39,120.27 321.05,121.24 321.60,124.00"/>
    </edge>
    <edge id=":top_0" function="internal">
        <lane id=":top_0_0" index="0" speed="3.93" length="2.18" shape="219.00,197.15 219.50,197.45 220.00,197.55 220.50,197.45 221.00,197.15"/>
    </edge>

    <edge id="down" from="top" to="B" priority="-1">
        <lane id="down_0" index="0" speed="13.89" length="117.50" shape="221.00,197.15 312.75,123.75"/>
    </edge>
    <edge id="east_out" from="B" to="east" priority="-1">
        <lane id="east_out_0" index="0" speed="13.89" length="112.80" shape="327.20,115.20 440.00,115.20"/>
        <lane id="east_out_1" index="1" speed="13.89" length="112.80" shape="327.20,118.40 440.00,118.40"/>
    </edge>
    <edge id="north_out" from="B" to="north" priority="-1">
        <lane id="north_out_0" index="0" speed="13.89" length="116.00" shape="321.60,124.00 321.60,240.00"/>
    </edge>
    <edge id="slow" from="A" to="B" priority="-1">
        <lane id="slow_0" index="0" speed="5.00" length="181.76" shape="129.12,118.40 310.88,118.40"/>
    </edge>
    <edge id="south_in" from="south" to="A" priority="-1">
        <lane id="south_in_0" index="0" speed="13.89" length="109.60" shape="121.60,0.00 121.60,109.60"/>
    </edge>
    <edge id="up" from="A" to="top" priority="-1">
        <lane id="up_0" index="0" speed="13.89" length="117.50" shape="127.25,123.75 219.00,197.15"/>
    </edge>
    <edge id="west_in" from="west" to="A" priority="-1">
        <lane id="west_in_0" index="0" speed="13.89" length="116.00" shape="0.00,115.20 116.00,115.20"/>
        <lane id="west_in_1" index="1" speed="13.89" length="116.00" shape="0.00,118.40 116.00,118.40"/>
    </edge>

    <junction id="A" type="priority" x="120.00" y="120.00" incLanes="south_in_0 west_in_0 west_in_1" intLanes=":A_0_0 :A_1_0 :A_2_0 :A_3_0" shape="126.25,125.00 128.25,122.50 126.96,121.11 126.90,120.62 127.25,120.28 127.99,120.07 129.12,120.00 129.12,116.80 125.83,116.00 124.68,115.00 123.86,113.60 123.36,111.80 123.20,109.60 120.00,109.60 119.56,111.82 119.00,112.60 118.22,113.16 117.22,113.49 116.00,113.60 116.00,120.00 118.43,120.12 120.20,120.50 121.59,121.16 122.88,122.12 124.34,123.39">
        <request index="0" response="0100" foes="0100" cont="0"/>
        <request index="1" response="1100" foes="1100" cont="0"/>
        <request index="2" response="0000" foes="0011" cont="0"/>
        <request index="3" response="0000" foes="0010" cont="0"/>
    </junction>
    <junction id="B" type="priority" x="320.00" y="120.00" incLanes="slow_0 down_0" intLanes=":B_0_0 :B_1_0 :B_2_0 :B_3_0" shape="320.00,124.00 323.20,124.00 323.64,121.78 324.20,121.00 324.98,120.44 325.98,120.11 327.20,120.00 327.20,113.60 323.68,113.84 321.12,114.43 316.96,115.97 314.40,116.56 310.88,116.80 310.88,120.00 312.75,120.28 313.10,120.62 313.04,121.11 312.60,121.74 311.75,122.50 313.75,125.00 315.66,123.58 317.22,122.67 318.44,122.25 319.31,122.33 319.83,122.92">
        <request index="0" response="0000" foes="0000" cont="0"/>
        <request index="1" response="1100" foes="1100" cont="0"/>
        <request index="2" response="0000" foes="0010" cont="0"/>
        <request index="3" response="0000" foes="0010" cont="0"/>
    </junction>
    <junction id="east" type="dead_end" x="440.00" y="120.00" incLanes="east_out_0 east_out_1" intLanes="" shape="440.00,113.60 440.00,120.00"/>
    <junction id="north" type="dead_end" x="320.00" y="240.00" incLanes="north_out_0" intLanes="" shape="323.20,240.00 320.00,240.00"/>
    <junction id="south" type="dead_end" x="120.00" y="0.00" incLanes="" intLanes="" shape="120.00,0.00 123.20,0.00"/>
    <junction id="top" type="priority" x="220.00" y="200.00" incLanes="up_0" intLanes=":top_0_0" shape="222.00,198.40 220.00,195.90 218.00,198.40 219.33,199.11 220.00,199.20 220.67,199.11 221.33,198.85">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="west" type="dead_end" x="0.00" y="120.00" incLanes="" intLanes="" shape="0.00,120.00 0.00,113.60"/>

    <connection from="down" to="east_out" fromLane="0" toLane="1" via=":B_2_0" dir="s" state="M"/>
    <connection from="down" to="north_out" fromLane="0" toLane="0" via=":B_3_0" dir="l" state="M"/>
    <connection from="slow" to="east_out" fromLane="0" toLane="0" via=":B_0_0" dir="s" state="M"/>
    <connection from="slow" to="north_out" fromLane="0" toLane="0" via=":B_1_0" dir="l" state="m"/>
    <connection from="south_in" to="slow" fromLane="0" toLane="0" via=":A_0_0" dir="r" state="m"/>
    <connection from="south_in" to="up" fromLane="0" toLane="0" via=":A_1_0" dir="R" state="m"/>
    <connection from="up" to="down" fromLane="0" toLane="0" via=":top_0_0" dir="r" state="M"/>
    <connection from="west_in" to="slow" fromLane="0" toLane="0" via=":A_2_0" dir="s" state="M"/>
    <connection from="west_in" to="up" fromLane="1" toLane="0" via=":A_3_0" dir="L" state="M"/>

    <connection from=":A_0" to="slow" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":A_1" to="up" fromLane="0" toLane="0" dir="R" state="M"/>
    <connection from=":A_2" to="slow" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":A_3" to="up" fromLane="0" toLane="0" dir="L" state="M"/>
    <connection from=":B_0" to="east_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":B_1" to="north_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":B_2" to="east_out" fromLane="0" toLane="1" dir="s" state="M"/>
    <connection from=":B_3" to="north_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":top_0" to="down" fromLane="0" toLane="0" dir="r" state="M"/>

</net>
