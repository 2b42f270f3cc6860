<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="120.00,120.00" convBoundary="0.00,0.00,250.00,240.00" origBoundary="-120.00,-120.00,130.00,120.00" projParameter="!"/>

    <edge id=":A_0" function="internal">
        <lane id=":A_0_0" index="0" speed="6.51" length="9.03" shape="118.40,127.20 118.05,124.75 117.00,123.00 115.25,121.95 112.80,121.60"/>
    </edge>
    <edge id=":A_1" function="internal">
        <lane id=":A_1_0" index="0" speed="7.41" length="12.02" shape="118.40,127.20 118.78,123.35 119.90,120.60 121.78,118.95 124.40,118.40"/>
    </edge>
    <edge id=":A_2" function="internal">
        <lane id=":A_2_0" index="0" speed="5.79" length="6.92" shape="124.40,121.60 123.18,121.95 122.30,123.00 121.77,124.75 121.60,127.20"/>
    </edge>
    <edge id=":A_3" function="internal">
        <lane id=":A_3_0" index="0" speed="13.89" length="11.60" shape="124.40,121.60 112.80,121.60"/>
    </edge>
    <edge id=":A_4" function="internal">
        <lane id=":A_4_0" index="0" speed="13.89" length="11.60" shape="112.80,118.40 124.40,118.40"/>
    </edge>
    <edge id=":A_5" function="internal">
        <lane id=":A_5_0" index="0" speed="8.00" length="4.07" shape="112.80,118.40 116.65,118.95 116.80,119.04"/>
    </edge>
    <edge id=":A_6" function="internal">
        <lane id=":A_6_0" index="0" speed="8.00" length="10.13" shape="116.80,119.04 119.40,120.60 121.05,123.35 121.60,127.20"/>
    </edge>
    <edge id=":B_0" function="internal">
        <lane id=":B_0_0" index="0" speed="13.89" length="11.60" shape="136.20,121.60 124.60,121.60"/>
    </edge>
    <edge id=":B_1" function="internal">
        <lane id=":B_1_0" index="0" speed="8.00" length="4.07" shape="136.20,121.60 132.35,121.05 132.20,120.96"/>
    </edge>
    <edge id=":B_6" function="internal">
        <lane id=":B_6_0" index="0" speed="8.00" length="10.13" shape="132.20,120.96 129.60,119.40 127.95,116.65 127.40,112.80"/>
    </edge>
    <edge id=":B_2" function="internal">
        <lane id=":B_2_0" index="0" speed="6.51" length="9.03" shape="130.60,112.80 130.95,115.25 132.00,117.00 133.75,118.05 136.20,118.40"/>
    </edge>
    <edge id=":B_3" function="internal">
        <lane id=":B_3_0" index="0" speed="7.41" length="12.02" shape="130.60,112.80 130.22,116.65 129.10,119.40 127.22,121.05 124.60,121.60"/>
    </edge>
    <edge id=":B_4" function="internal">
        <lane id=":B_4_0" index="0" speed="5.79" length="6.92" shape="124.60,118.40 125.82,118.05 126.70,117.00 127.23,115.25 127.40,112.80"/>
    </edge>
    <edge id=":B_5" function="internal">
        <lane id=":B_5_0" index="0" speed="13.89" length="11.60" shape="124.60,118.40 136.20,118.40"/>
    </edge>

    <edge id="A_B" from="A" to="B" priority="2" length="0.10">
        <lane id="A_B_0" index="0" speed="13.89" length="0.10" shape="124.40,118.40 124.60,118.40"/>
    </edge>
    <edge id="B_A" from="B" to="A" priority="2" length="0.10">
        <lane id="B_A_0" index="0" speed="13.89" length="0.10" shape="124.60,121.60 124.40,121.60"/>
    </edge>
    <edge id="east_in" from="east" to="B" priority="2">
        <lane id="east_in_0" index="0" speed="13.89" length="113.80" shape="250.00,121.60 136.20,121.60"/>
    </edge>
    <edge id="east_out" from="B" to="east" priority="2">
        <lane id="east_out_0" index="0" speed="13.89" length="113.80" shape="136.20,118.40 250.00,118.40"/>
    </edge>
    <edge id="north_in" from="north" to="A" priority="1">
        <lane id="north_in_0" index="0" speed="13.89" length="112.80" shape="118.40,240.00 118.40,127.20"/>
    </edge>
    <edge id="north_out" from="A" to="north" priority="1">
        <lane id="north_out_0" index="0" speed="13.89" length="112.80" shape="121.60,127.20 121.60,240.00"/>
    </edge>
    <edge id="south_in" from="south" to="B" priority="1">
        <lane id="south_in_0" index="0" speed="13.89" length="112.80" shape="130.60,0.00 130.60,112.80"/>
    </edge>
    <edge id="south_out" from="B" to="south" priority="1">
        <lane id="south_out_0" index="0" speed="13.89" length="112.80" shape="127.40,112.80 127.40,0.00"/>
    </edge>
    <edge id="west_in" from="west" to="A" priority="2">
        <lane id="west_in_0" index="0" speed="13.89" length="112.80" shape="0.00,118.40 112.80,118.40"/>
    </edge>
    <edge id="west_out" from="A" to="west" priority="2">
        <lane id="west_out_0" index="0" speed="13.89" length="112.80" shape="112.80,121.60 0.00,121.60"/>
    </edge>

    <junction id="A" type="priority" x="120.00" y="120.00" incLanes="north_in_0 B_A_0 west_in_0" intLanes=":A_0_0 :A_1_0 :A_2_0 :A_3_0 :A_4_0 :A_6_0" shape="116.80,127.20 123.20,127.20 123.64,124.98 124.20,124.20 124.98,123.64 125.98,123.31 127.20,123.20 127.20,116.80 112.80,116.80 112.80,123.20 115.02,123.64 115.80,124.20 116.36,124.98 116.69,125.98">
        <request index="0" response="001000" foes="001000" cont="0"/>
        <request index="1" response="111000" foes="111000" cont="0"/>
        <request index="2" response="000000" foes="100000" cont="0"/>
        <request index="3" response="000000" foes="100011" cont="0"/>
        <request index="4" response="000000" foes="000010" cont="0"/>
        <request index="5" response="001100" foes="001110" cont="1"/>
    </junction>
    <junction id="B" type="priority" x="129.00" y="120.00" incLanes="east_in_0 south_in_0 A_B_0" intLanes=":B_0_0 :B_6_0 :B_2_0 :B_3_0 :B_4_0 :B_5_0" shape="136.20,123.20 136.20,116.80 133.98,116.36 133.20,115.80 132.64,115.02 132.31,114.02 132.20,112.80 125.80,112.80 125.36,115.02 124.80,115.80 124.02,116.36 123.02,116.69 121.80,116.80 121.80,123.20">
        <request index="0" response="000000" foes="001000" cont="0"/>
        <request index="1" response="110000" foes="111000" cont="1"/>
        <request index="2" response="100000" foes="100000" cont="0"/>
        <request index="3" response="100011" foes="100011" cont="0"/>
        <request index="4" response="000000" foes="000010" cont="0"/>
        <request index="5" response="000000" foes="001110" cont="0"/>
    </junction>
    <junction id="east" type="dead_end" x="250.00" y="120.00" incLanes="east_out_0" intLanes="" shape="250.00,120.00 250.00,116.80 250.00,120.00"/>
    <junction id="north" type="dead_end" x="120.00" y="240.00" incLanes="north_out_0" intLanes="" shape="120.00,240.00 123.20,240.00 120.00,240.00"/>
    <junction id="south" type="dead_end" x="129.00" y="0.00" incLanes="south_out_0" intLanes="" shape="129.00,0.00 125.80,0.00 129.00,0.00"/>
    <junction id="west" type="dead_end" x="0.00" y="120.00" incLanes="west_out_0" intLanes="" shape="0.00,120.00 0.00,123.20 0.00,120.00"/>

    <junction id=":A_6_0" type="internal" x="116.80" y="119.04" incLanes=":A_5_0 B_A_0" intLanes=":A_1_0 :A_2_0 :A_3_0"/>
    <junction id=":B_6_0" type="internal" x="132.20" y="120.96" incLanes=":B_1_0 A_B_0" intLanes=":B_3_0 :B_4_0 :B_5_0"/>

    <connection from="A_B" to="south_out" fromLane="0" toLane="0" via=":B_4_0" dir="r" state="M"/>
    <connection from="A_B" to="east_out" fromLane="0" toLane="0" via=":B_5_0" dir="s" state="M"/>
    <connection from="B_A" to="north_out" fromLane="0" toLane="0" via=":A_2_0" dir="r" state="M"/>
    <connection from="B_A" to="west_out" fromLane="0" toLane="0" via=":A_3_0" dir="s" state="M"/>
    <connection from="east_in" to="B_A" fromLane="0" toLane="0" via=":B_0_0" dir="s" state="M"/>
    <connection from="east_in" to="south_out" fromLane="0" toLane="0" via=":B_1_0" dir="l" state="m"/>
    <connection from="north_in" to="west_out" fromLane="0" toLane="0" via=":A_0_0" dir="r" state="m"/>
    <connection from="north_in" to="A_B" fromLane="0" toLane="0" via=":A_1_0" dir="l" state="m"/>
    <connection from="south_in" to="east_out" fromLane="0" toLane="0" via=":B_2_0" dir="r" state="m"/>
    <connection from="south_in" to="B_A" fromLane="0" toLane="0" via=":B_3_0" dir="l" state="m"/>
    <connection from="west_in" to="A_B" fromLane="0" toLane="0" via=":A_4_0" dir="s" state="M"/>
    <connection from="west_in" to="north_out" fromLane="0" toLane="0" via=":A_5_0" dir="l" state="m"/>

    <connection from=":A_0" to="west_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":A_1" to="A_B" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":A_2" to="north_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":A_3" to="west_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":A_4" to="A_B" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":A_5" to="north_out" fromLane="0" toLane="0" via=":A_6_0" dir="l" state="m"/>
    <connection from=":A_6" to="north_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":B_0" to="B_A" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":B_1" to="south_out" fromLane="0" toLane="0" via=":B_6_0" dir="l" state="m"/>
    <connection from=":B_6" to="south_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":B_2" to="east_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":B_3" to="B_A" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":B_4" to="south_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":B_5" to="east_out" fromLane="0" toLane="0" dir="s" state="M"/>

</net>
