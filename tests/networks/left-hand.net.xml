<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" lefthand="true" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="120.00,120.00" convBoundary="0.00,-0.00,240.00,240.00" origBoundary="-120.00,-120.00,120.00,120.00" projParameter="!"/>

    <edge id=":centre_0" function="internal">
        <lane id=":centre_0_0" index="0" speed="6.51" length="9.03" shape="118.40,112.80 118.05,115.25 117.00,117.00 115.25,118.05 112.80,118.40"/>
    </edge>
    <edge id=":centre_1" function="internal">
        <lane id=":centre_1_0" index="0" speed="13.89" length="14.40" shape="118.40,112.80 118.40,127.20"/>
    </edge>
    <edge id=":centre_2" function="internal">
        <lane id=":centre_2_0" index="0" speed="8.00" length="14.19" shape="118.40,112.80 118.95,116.65 120.60,119.40 123.35,121.05 127.20,121.60"/>
    </edge>
    <edge id=":centre_3" function="internal">
        <lane id=":centre_3_0" index="0" speed="3.65" length="4.67" shape="118.40,112.80 119.20,114.00 120.00,114.40 120.80,114.00 121.60,112.80"/>
    </edge>
    <edge id=":centre_4" function="internal">
        <lane id=":centre_4_0" index="0" speed="6.51" length="9.03" shape="127.20,118.40 124.75,118.05 123.00,117.00 121.95,115.25 121.60,112.80"/>
    </edge>
    <edge id=":centre_5" function="internal">
        <lane id=":centre_5_0" index="0" speed="13.89" length="14.40" shape="127.20,118.40 112.80,118.40"/>
    </edge>
    <edge id=":centre_6" function="internal">
        <lane id=":centre_6_0" index="0" speed="8.00" length="4.07" shape="127.20,118.40 123.35,118.95 123.20,119.04"/>
    </edge>
    <edge id=":centre_7" function="internal">
        <lane id=":centre_7_0" index="0" speed="3.65" length="1.44" shape="127.20,118.40 126.00,119.20"/>
    </edge>
    <edge id=":centre_16" function="internal">
        <lane id=":centre_16_0" index="0" speed="8.00" length="10.13" shape="123.20,119.04 120.60,120.60 118.95,123.35 118.40,127.20"/>
    </edge>
    <edge id=":centre_17" function="internal">
        <lane id=":centre_17_0" index="0" speed="3.65" length="3.23" shape="126.00,119.20 125.60,120.00 126.00,120.80 127.20,121.60"/>
    </edge>
    <edge id=":centre_8" function="internal">
        <lane id=":centre_8_0" index="0" speed="6.51" length="9.03" shape="121.60,127.20 121.95,124.75 123.00,123.00 124.75,121.95 127.20,121.60"/>
    </edge>
    <edge id=":centre_9" function="internal">
        <lane id=":centre_9_0" index="0" speed="13.89" length="14.40" shape="121.60,127.20 121.60,112.80"/>
    </edge>
    <edge id=":centre_10" function="internal">
        <lane id=":centre_10_0" index="0" speed="8.00" length="14.19" shape="121.60,127.20 121.05,123.35 119.40,120.60 116.65,118.95 112.80,118.40"/>
    </edge>
    <edge id=":centre_11" function="internal">
        <lane id=":centre_11_0" index="0" speed="3.65" length="4.67" shape="121.60,127.20 120.80,126.00 120.00,125.60 119.20,126.00 118.40,127.20"/>
    </edge>
    <edge id=":centre_12" function="internal">
        <lane id=":centre_12_0" index="0" speed="6.51" length="9.03" shape="112.80,121.60 115.25,121.95 117.00,123.00 118.05,124.75 118.40,127.20"/>
    </edge>
    <edge id=":centre_13" function="internal">
        <lane id=":centre_13_0" index="0" speed="13.89" length="14.40" shape="112.80,121.60 127.20,121.60"/>
    </edge>
    <edge id=":centre_14" function="internal">
        <lane id=":centre_14_0" index="0" speed="8.00" length="4.07" shape="112.80,121.60 116.65,121.05 116.80,120.96"/>
    </edge>
    <edge id=":centre_15" function="internal">
        <lane id=":centre_15_0" index="0" speed="3.65" length="1.44" shape="112.80,121.60 114.00,120.80"/>
    </edge>
    <edge id=":centre_18" function="internal">
        <lane id=":centre_18_0" index="0" speed="8.00" length="10.13" shape="116.80,120.96 119.40,119.40 121.05,116.65 121.60,112.80"/>
    </edge>
    <edge id=":centre_19" function="internal">
        <lane id=":centre_19_0" index="0" speed="3.65" length="3.23" shape="114.00,120.80 114.40,120.00 114.00,119.20 112.80,118.40"/>
    </edge>
    <edge id=":east_0" function="internal">
        <lane id=":east_0_0" index="0" speed="3.65" length="4.67" shape="240.00,121.60 241.20,120.80 241.60,120.00 241.20,119.20 240.00,118.40"/>
    </edge>
    <edge id=":north_0" function="internal">
        <lane id=":north_0_0" index="0" speed="3.65" length="4.67" shape="118.40,240.00 119.20,241.20 120.00,241.60 120.80,241.20 121.60,240.00"/>
    </edge>
    <edge id=":south_0" function="internal">
        <lane id=":south_0_0" index="0" speed="3.65" length="4.67" shape="121.60,0.00 120.80,-1.20 120.00,-1.60 119.20,-1.20 118.40,0.00"/>
    </edge>
    <edge id=":west_0" function="internal">
        <lane id=":west_0_0" index="0" speed="3.65" length="4.67" shape="0.00,118.40 -1.20,119.20 -1.60,120.00 -1.20,120.80 0.00,121.60"/>
    </edge>

    <edge id="east_in" from="east" to="centre" priority="2">
        <lane id="east_in_0" index="0" speed="13.89" length="112.80" shape="240.00,118.40 127.20,118.40"/>
    </edge>
    <edge id="east_out" from="centre" to="east" priority="2">
        <lane id="east_out_0" index="0" speed="13.89" length="112.80" shape="127.20,121.60 240.00,121.60"/>
    </edge>
    <edge id="north_in" from="north" to="centre" priority="1">
        <lane id="north_in_0" index="0" speed="13.89" length="112.80" shape="121.60,240.00 121.60,127.20"/>
    </edge>
    <edge id="north_out" from="centre" to="north" priority="1">
        <lane id="north_out_0" index="0" speed="13.89" length="112.80" shape="118.40,127.20 118.40,240.00"/>
    </edge>
    <edge id="south_in" from="south" to="centre" priority="1">
        <lane id="south_in_0" index="0" speed="13.89" length="112.80" shape="118.40,0.00 118.40,112.80"/>
    </edge>
    <edge id="south_out" from="centre" to="south" priority="1">
        <lane id="south_out_0" index="0" speed="13.89" length="112.80" shape="121.60,112.80 121.60,0.00"/>
    </edge>
    <edge id="west_in" from="west" to="centre" priority="2">
        <lane id="west_in_0" index="0" speed="13.89" length="112.80" shape="0.00,121.60 112.80,121.60"/>
    </edge>
    <edge id="west_out" from="centre" to="west" priority="2">
        <lane id="west_out_0" index="0" speed="13.89" length="112.80" shape="112.80,118.40 0.00,118.40"/>
    </edge>

    <junction id="centre" type="priority" x="120.00" y="120.00" incLanes="south_in_0 east_in_0 north_in_0 west_in_0" intLanes=":centre_0_0 :centre_1_0 :centre_2_0 :centre_3_0 :centre_4_0 :centre_5_0 :centre_16_0 :centre_17_0 :centre_8_0 :centre_9_0 :centre_10_0 :centre_11_0 :centre_12_0 :centre_13_0 :centre_18_0 :centre_19_0" shape="116.80,112.80 123.20,112.80 123.64,115.02 124.20,115.80 124.98,116.36 125.98,116.69 127.20,116.80 127.20,123.20 124.98,123.64 124.20,124.20 123.64,124.98 123.31,125.98 123.20,127.20 116.80,127.20 116.36,124.98 115.80,124.20 115.02,123.64 114.02,123.31 112.80,123.20 112.80,116.80 115.02,116.36 115.80,115.80 116.36,115.02 116.69,114.02">
        <request index="0"  response="0000000000100000" foes="1000010000100000" cont="0"/>
        <request index="1"  response="0111000001100000" foes="0111110001100000" cont="0"/>
        <request index="2"  response="0110001101100000" foes="0110011111100000" cont="0"/>
        <request index="3"  response="0100001000010000" foes="0100001000010000" cont="0"/>
        <request index="4"  response="0000000000000000" foes="0100001000001000" cont="0"/>
        <request index="5"  response="0000000000000000" foes="1100011000000111" cont="0"/>
        <request index="6"  response="0111000000000000" foes="0111111000000110" cont="1"/>
        <request index="7"  response="0010000100000100" foes="0010000100000100" cont="1"/>
        <request index="8"  response="0010000000000000" foes="0010000010000100" cont="0"/>
        <request index="9"  response="0110000001110000" foes="0110000001111100" cont="0"/>
        <request index="10" response="0110000001100111" foes="1110000001100111" cont="0"/>
        <request index="11" response="0001000001000010" foes="0001000001000010" cont="0"/>
        <request index="12" response="0000000000000000" foes="0000100001000010" cont="0"/>
        <request index="13" response="0000000000000000" foes="0000011111000110" cont="0"/>
        <request index="14" response="0000000000110000" foes="0000011001111110" cont="1"/>
        <request index="15" response="0000010000100001" foes="0000010000100001" cont="1"/>
    </junction>
    <junction id="east" type="priority" x="240.00" y="120.00" incLanes="east_out_0" intLanes=":east_0_0" shape="240.00,120.00 240.00,123.20 240.00,120.00">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="north" type="priority" x="120.00" y="240.00" incLanes="north_out_0" intLanes=":north_0_0" shape="120.00,240.00 116.80,240.00 120.00,240.00">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="south" type="priority" x="120.00" y="-0.00" incLanes="south_out_0" intLanes=":south_0_0" shape="120.00,0.00 123.20,0.00 120.00,0.00">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="west" type="priority" x="0.00" y="120.00" incLanes="west_out_0" intLanes=":west_0_0" shape="0.00,120.00 0.00,116.80 0.00,120.00">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>

    <junction id=":centre_16_0" type="internal" x="123.20" y="119.04" incLanes=":centre_6_0 west_in_0" intLanes=":centre_1_0 :centre_2_0 :centre_9_0 :centre_10_0 :centre_11_0 :centre_12_0 :centre_13_0"/>
    <junction id=":centre_17_0" type="internal" x="126.00" y="119.20" incLanes=":centre_7_0 north_in_0 south_in_0 west_in_0" intLanes=":centre_2_0 :centre_8_0 :centre_13_0"/>
    <junction id=":centre_18_0" type="internal" x="116.80" y="120.96" incLanes=":centre_14_0 east_in_0" intLanes=":centre_1_0 :centre_2_0 :centre_3_0 :centre_4_0 :centre_5_0 :centre_9_0 :centre_10_0"/>
    <junction id=":centre_19_0" type="internal" x="114.00" y="120.80" incLanes=":centre_15_0 east_in_0 north_in_0 south_in_0" intLanes=":centre_0_0 :centre_5_0 :centre_10_0"/>

    <connection from="east_in" to="south_out" fromLane="0" toLane="0" via=":centre_4_0" dir="l" state="M"/>
    <connection from="east_in" to="west_out" fromLane="0" toLane="0" via=":centre_5_0" dir="s" state="M"/>
    <connection from="east_in" to="north_out" fromLane="0" toLane="0" via=":centre_6_0" dir="r" state="m"/>
    <connection from="east_in" to="east_out" fromLane="0" toLane="0" via=":centre_7_0" dir="T" state="m"/>
    <connection from="east_out" to="east_in" fromLane="0" toLane="0" via=":east_0_0" dir="T" state="M"/>
    <connection from="north_in" to="east_out" fromLane="0" toLane="0" via=":centre_8_0" dir="l" state="m"/>
    <connection from="north_in" to="south_out" fromLane="0" toLane="0" via=":centre_9_0" dir="s" state="m"/>
    <connection from="north_in" to="west_out" fromLane="0" toLane="0" via=":centre_10_0" dir="r" state="m"/>
    <connection from="north_in" to="north_out" fromLane="0" toLane="0" via=":centre_11_0" dir="T" state="m"/>
    <connection from="north_out" to="north_in" fromLane="0" toLane="0" via=":north_0_0" dir="T" state="M"/>
    <connection from="south_in" to="west_out" fromLane="0" toLane="0" via=":centre_0_0" dir="l" state="m"/>
    <connection from="south_in" to="north_out" fromLane="0" toLane="0" via=":centre_1_0" dir="s" state="m"/>
    <connection from="south_in" to="east_out" fromLane="0" toLane="0" via=":centre_2_0" dir="r" state="m"/>
    <connection from="south_in" to="south_out" fromLane="0" toLane="0" via=":centre_3_0" dir="T" state="m"/>
    <connection from="south_out" to="south_in" fromLane="0" toLane="0" via=":south_0_0" dir="T" state="M"/>
    <connection from="west_in" to="north_out" fromLane="0" toLane="0" via=":centre_12_0" dir="l" state="M"/>
    <connection from="west_in" to="east_out" fromLane="0" toLane="0" via=":centre_13_0" dir="s" state="M"/>
    <connection from="west_in" to="south_out" fromLane="0" toLane="0" via=":centre_14_0" dir="r" state="m"/>
    <connection from="west_in" to="west_out" fromLane="0" toLane="0" via=":centre_15_0" dir="T" state="m"/>
    <connection from="west_out" to="west_in" fromLane="0" toLane="0" via=":west_0_0" dir="T" state="M"/>

    <connection from=":centre_0" to="west_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":centre_1" to="north_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_2" to="east_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":centre_3" to="south_out" fromLane="0" toLane="0" dir="T" state="M"/>
    <connection from=":centre_4" to="south_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":centre_5" to="west_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_6" to="north_out" fromLane="0" toLane="0" via=":centre_16_0" dir="r" state="m"/>
    <connection from=":centre_16" to="north_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":centre_7" to="east_out" fromLane="0" toLane="0" via=":centre_17_0" dir="T" state="m"/>
    <connection from=":centre_17" to="east_out" fromLane="0" toLane="0" dir="T" state="M"/>
    <connection from=":centre_8" to="east_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":centre_9" to="south_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_10" to="west_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":centre_11" to="north_out" fromLane="0" toLane="0" dir="T" state="M"/>
    <connection from=":centre_12" to="north_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":centre_13" to="east_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_14" to="south_out" fromLane="0" toLane="0" via=":centre_18_0" dir="r" state="m"/>
    <connection from=":centre_18" to="south_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":centre_15" to="west_out" fromLane="0" toLane="0" via=":centre_19_0" dir="T" state="m"/>
    <connection from=":centre_19" to="west_out" fromLane="0" toLane="0" dir="T" state="M"/>
    <connection from=":east_0" to="east_in" fromLane="0" toLane="0" dir="T" state="M"/>
    <connection from=":north_0" to="north_in" fromLane="0" toLane="0" dir="T" state="M"/>
    <connection from=":south_0" to="south_in" fromLane="0" toLane="0" dir="T" state="M"/>
    <connection from=":west_0" to="west_in" fromLane="0" toLane="0" dir="T" state="M"/>

</net>
