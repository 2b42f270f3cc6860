<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" walkingareas="true" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="120.00,120.00" convBoundary="0.00,0.00,240.00,240.00" origBoundary="-120.00,-120.00,120.00,120.00" projParameter="!"/>

    <edge id=":centre_0" function="internal">
        <lane id=":centre_0_0" index="0" allow="bus" speed="13.89" length="14.40" shape="127.20,124.80 112.80,124.80"/>
    </edge>
    <edge id=":centre_1" function="internal">
        <lane id=":centre_1_0" index="0" allow="bicycle" speed="7.20" length="2.64" shape="127.20,121.60 124.75,122.12 124.65,122.21"/>
    </edge>
    <edge id=":centre_2" function="internal">
        <lane id=":centre_2_0" index="0" disallow="pedestrian" speed="13.89" length="14.40" shape="127.20,121.60 112.80,121.60"/>
    </edge>
    <edge id=":centre_3" function="internal">
        <lane id=":centre_3_0" index="0" disallow="pedestrian" speed="8.67" length="3.71" shape="127.20,121.60 123.56,120.89"/>
    </edge>
    <edge id=":centre_13" function="internal">
        <lane id=":centre_13_0" index="0" allow="bicycle" speed="7.20" length="8.65" shape="124.65,122.21 123.00,123.67 121.95,126.27 121.60,129.90"/>
    </edge>
    <edge id=":centre_14" function="internal">
        <lane id=":centre_14_0" index="0" disallow="pedestrian" speed="8.67" length="13.14" shape="123.56,120.89 123.35,120.85 120.60,118.60 118.95,114.85 118.40,109.60"/>
    </edge>
    <edge id=":centre_4" function="internal">
        <lane id=":centre_4_0" index="0" allow="bus" speed="6.51" length="4.75" shape="121.60,109.60 121.95,112.05 123.00,113.80 123.20,113.92"/>
        <lane id=":centre_4_1" index="1" disallow="pedestrian" speed="7.33" length="7.08" shape="121.60,109.60 121.95,113.45 123.00,116.20 123.20,116.39"/>
    </edge>
    <edge id=":centre_6" function="internal">
        <lane id=":centre_6_0" index="0" allow="bicycle" speed="9.45" length="20.30" shape="121.60,109.60 121.60,129.90"/>
    </edge>
    <edge id=":centre_7" function="internal">
        <lane id=":centre_7_0" index="0" disallow="pedestrian" speed="8.67" length="12.74" shape="121.60,109.60 121.05,114.85 119.40,118.60 116.80,120.73"/>
    </edge>
    <edge id=":centre_15" function="internal">
        <lane id=":centre_15_0" index="0" allow="bus" speed="6.51" length="4.28" shape="123.20,113.92 124.75,114.85 127.20,115.20"/>
        <lane id=":centre_15_1" index="1" disallow="pedestrian" speed="7.33" length="4.64" shape="123.20,116.39 124.75,117.85 127.20,118.40"/>
    </edge>
    <edge id=":centre_16" function="internal">
        <lane id=":centre_16_0" index="0" disallow="pedestrian" speed="8.67" length="4.12" shape="116.80,120.73 116.65,120.85 112.80,121.60"/>
    </edge>
    <edge id=":centre_8" function="internal">
        <lane id=":centre_8_0" index="0" allow="bus" speed="6.51" length="4.75" shape="112.80,115.20 115.25,114.85 117.00,113.80 117.12,113.60"/>
    </edge>
    <edge id=":centre_9" function="internal">
        <lane id=":centre_9_0" index="0" allow="bus" speed="13.89" length="14.40" shape="112.80,115.20 127.20,115.20"/>
    </edge>
    <edge id=":centre_10" function="internal">
        <lane id=":centre_10_0" index="0" disallow="pedestrian" speed="7.33" length="2.51" shape="112.80,118.40 115.25,117.85"/>
    </edge>
    <edge id=":centre_11" function="internal">
        <lane id=":centre_11_0" index="0" disallow="pedestrian" speed="13.89" length="14.40" shape="112.80,118.40 127.20,118.40"/>
    </edge>
    <edge id=":centre_12" function="internal">
        <lane id=":centre_12_0" index="0" allow="bicycle" speed="8.57" length="3.76" shape="112.80,118.40 116.49,119.09"/>
    </edge>
    <edge id=":centre_17" function="internal">
        <lane id=":centre_17_0" index="0" allow="bus" speed="6.51" length="4.28" shape="117.12,113.60 118.05,112.05 118.40,109.60"/>
    </edge>
    <edge id=":centre_18" function="internal">
        <lane id=":centre_18_0" index="0" disallow="pedestrian" speed="7.33" length="9.21" shape="115.25,117.85 117.00,116.20 118.05,113.45 118.40,109.60"/>
    </edge>
    <edge id=":centre_19" function="internal">
        <lane id=":centre_19_0" index="0" allow="bicycle" speed="8.57" length="12.67" shape="116.49,119.09 116.65,119.12 119.40,121.28 121.05,124.87 121.60,129.90"/>
    </edge>
    <edge id=":centre_c0" function="crossing" crossingEdges="east_out east_in">
        <lane id=":centre_c0_0" index="0" allow="pedestrian" speed="2.78" length="12.80" width="4.00" shape="125.20,113.60 125.20,126.40" outlineShape="127.20,113.50 127.20,126.50 123.20,126.40 123.20,113.60 123.53,111.49 123.64,111.82 124.20,112.60 124.98,113.16 125.98,113.49"/>
    </edge>
    <edge id=":centre_c1" function="crossing" crossingEdges="south_out south_in">
        <lane id=":centre_c1_0" index="0" allow="pedestrian" speed="2.78" length="6.40" width="4.00" shape="116.80,111.60 123.20,111.60" outlineShape="116.70,109.60 123.30,109.60 123.31,110.82 123.64,111.82 124.20,112.60 124.98,113.16 125.31,113.27 123.20,113.60 116.80,113.60 114.69,113.27 115.02,113.16 115.80,112.60 116.36,111.82 116.69,110.82"/>
    </edge>
    <edge id=":centre_c2" function="crossing" crossingEdges="west_out west_in">
        <lane id=":centre_c2_0" index="0" allow="pedestrian" speed="2.78" length="12.80" width="4.00" shape="114.80,126.40 114.80,113.60" outlineShape="112.80,126.50 112.80,113.50 114.02,113.49 115.02,113.16 115.80,112.60 116.36,111.82 116.47,111.49 116.80,113.60 116.80,126.40"/>
    </edge>
    <edge id=":centre_w0" function="walkingarea">
        <lane id=":centre_w0_0" index="0" allow="pedestrian" speed="2.78" length="8.21" width="4.00" shape="116.80,126.40 112.80,126.40 112.80,128.40 120.00,129.90 123.20,129.90 127.20,128.40 127.20,126.40 123.20,126.40"/>
    </edge>
    <edge id=":centre_w1" function="walkingarea">
        <lane id=":centre_w1_0" index="0" allow="pedestrian" speed="2.78" length="3.30" width="4.00" shape="127.20,113.60 127.20,111.60 125.20,109.60 123.20,109.60 123.31,110.82 123.64,111.82 124.20,112.60 124.98,113.16 125.98,113.49"/>
    </edge>
    <edge id=":centre_w2" function="walkingarea">
        <lane id=":centre_w2_0" index="0" allow="pedestrian" speed="2.78" length="3.30" width="4.00" shape="116.80,109.60 114.80,109.60 112.80,111.60 112.80,113.60 114.02,113.49 115.02,113.16 115.80,112.60 116.36,111.82 116.69,110.82"/>
    </edge>
    <edge id=":east_w0" function="walkingarea">
        <lane id=":east_w0_0" index="0" allow="pedestrian" speed="2.78" length="14.80" width="2.00" shape="240.00,126.40 240.00,128.40 240.00,111.60 240.00,113.60"/>
    </edge>
    <edge id=":south_w0" function="walkingarea">
        <lane id=":south_w0_0" index="0" allow="pedestrian" speed="2.78" length="8.40" width="2.00" shape="123.20,0.00 125.20,0.00 114.80,0.00 116.80,0.00"/>
    </edge>
    <edge id=":west_w0" function="walkingarea">
        <lane id=":west_w0_0" index="0" allow="pedestrian" speed="2.78" length="14.80" width="2.00" shape="0.00,113.60 0.00,111.60 0.00,128.40 0.00,126.40"/>
    </edge>

    <edge id="east_in" from="east" to="centre" priority="2">
        <lane id="east_in_0" index="0" allow="pedestrian" speed="13.89" length="112.80" width="2.00" shape="240.00,127.40 127.20,127.40"/>
        <lane id="east_in_1" index="1" allow="bus" speed="13.89" length="112.80" shape="240.00,124.80 127.20,124.80"/>
        <lane id="east_in_2" index="2" disallow="pedestrian" speed="13.89" length="112.80" shape="240.00,121.60 127.20,121.60"/>
    </edge>
    <edge id="east_out" from="centre" to="east" priority="2">
        <lane id="east_out_0" index="0" allow="pedestrian" speed="13.89" length="112.80" width="2.00" shape="127.20,112.60 240.00,112.60"/>
        <lane id="east_out_1" index="1" allow="bus" speed="13.89" length="112.80" shape="127.20,115.20 240.00,115.20"/>
        <lane id="east_out_2" index="2" disallow="pedestrian" speed="13.89" length="112.80" shape="127.20,118.40 240.00,118.40"/>
    </edge>
    <edge id="path" from="centre" to="park" priority="-1">
        <lane id="path_0" index="0" allow="pedestrian bicycle" speed="5.00" length="110.10" shape="121.60,129.90 121.60,240.00"/>
    </edge>
    <edge id="south_in" from="south" to="centre" priority="1">
        <lane id="south_in_0" index="0" allow="pedestrian" speed="13.89" length="109.60" width="2.00" shape="124.20,0.00 124.20,109.60"/>
        <lane id="south_in_1" index="1" disallow="pedestrian" speed="13.89" length="109.60" shape="121.60,0.00 121.60,109.60"/>
    </edge>
    <edge id="south_out" from="centre" to="south" priority="1">
        <lane id="south_out_0" index="0" allow="pedestrian" speed="13.89" length="109.60" width="2.00" shape="115.80,109.60 115.80,0.00"/>
        <lane id="south_out_1" index="1" disallow="pedestrian" speed="13.89" length="109.60" shape="118.40,109.60 118.40,0.00"/>
    </edge>
    <edge id="west_in" from="west" to="centre" priority="2">
        <lane id="west_in_0" index="0" allow="pedestrian" speed="13.89" length="112.80" width="2.00" shape="0.00,112.60 112.80,112.60"/>
        <lane id="west_in_1" index="1" allow="bus" speed="13.89" length="112.80" shape="0.00,115.20 112.80,115.20"/>
        <lane id="west_in_2" index="2" disallow="pedestrian" speed="13.89" length="112.80" shape="0.00,118.40 112.80,118.40"/>
    </edge>
    <edge id="west_out" from="centre" to="west" priority="2">
        <lane id="west_out_0" index="0" allow="pedestrian" speed="13.89" length="112.80" width="2.00" shape="112.80,127.40 0.00,127.40"/>
        <lane id="west_out_1" index="1" allow="bus" speed="13.89" length="112.80" shape="112.80,124.80 0.00,124.80"/>
        <lane id="west_out_2" index="2" disallow="pedestrian" speed="13.89" length="112.80" shape="112.80,121.60 0.00,121.60"/>
    </edge>

    <tlLogic id="centre" type="static" programID="0" offset="0">
        <phase duration="37" state="GgGgrrrrgGgGgrGr"/>
        <phase duration="5"  state="GgGgrrrrgGgGgrrr"/>
        <phase duration="3"  state="yyyyrrrryyyyyrrr"/>
        <phase duration="37" state="rrrrggGgrrrrrGrG"/>
        <phase duration="5"  state="rrrrggGgrrrrrrrr"/>
        <phase duration="3"  state="rrrryyyyrrrrrrrr"/>
    </tlLogic>

    <junction id="centre" type="traffic_light" x="120.00" y="120.00" incLanes="east_in_0 east_in_1 east_in_2 south_in_0 south_in_1 west_in_0 west_in_1 west_in_2 :centre_w1_0 :centre_w2_0 :centre_w0_0" intLanes=":centre_0_0 :centre_13_0 :centre_2_0 :centre_14_0 :centre_15_0 :centre_15_1 :centre_6_0 :centre_16_0 :centre_17_0 :centre_9_0 :centre_18_0 :centre_11_0 :centre_19_0 :centre_c0_0 :centre_c1_0 :centre_c2_0" shape="120.00,129.90 123.20,129.90 123.64,129.07 124.20,128.77 124.98,128.57 125.98,128.44 127.20,128.40 127.20,111.60 126.09,111.38 125.70,111.10 125.42,110.71 125.26,110.21 125.20,109.60 114.80,109.60 114.58,110.71 114.30,111.10 113.91,111.38 113.41,111.54 112.80,111.60 112.80,128.40 115.00,128.44 116.80,128.57 118.20,128.78 119.20,129.07 119.80,129.44">
        <request index="0"  response="1010000000000000" foes="1011000001000010" cont="0"/>
        <request index="1"  response="0010000000000001" foes="0011000001000001" cont="1"/>
        <request index="2"  response="1010000010000000" foes="1011000011000000" cont="0"/>
        <request index="3"  response="0110111110000000" foes="0110111111000000" cont="1"/>
        <request index="4"  response="0110001000000000" foes="0110001000000000" cont="1"/>
        <request index="5"  response="0110101000000000" foes="0110101000000000" cont="1"/>
        <request index="6"  response="0101101000001111" foes="0101101000001111" cont="0"/>
        <request index="7"  response="1101101000001101" foes="1101101000001101" cont="1"/>
        <request index="8"  response="1100000000000000" foes="1100010000001000" cont="1"/>
        <request index="9"  response="1010000010110000" foes="1010010011111000" cont="0"/>
        <request index="10" response="1100001100000000" foes="1100001100001000" cont="1"/>
        <request index="11" response="1010000010100000" foes="1010000011111000" cont="0"/>
        <request index="12" response="1000000010000111" foes="1000000011000111" cont="1"/>
        <request index="13" response="0000000000000000" foes="0000101000111111" cont="0"/>
        <request index="14" response="0000000000000000" foes="0000010111111000" cont="0"/>
        <request index="15" response="0000000000000000" foes="0001111110000101" cont="0"/>
    </junction>
    <junction id="east" type="dead_end" x="240.00" y="120.00" incLanes="east_out_0 east_out_1 east_out_2" intLanes="" shape="240.00,120.00 240.00,111.60 240.00,120.00"/>
    <junction id="park" type="dead_end" x="120.00" y="240.00" incLanes="path_0" intLanes="" shape="123.20,240.00 120.00,240.00"/>
    <junction id="south" type="dead_end" x="120.00" y="0.00" incLanes="south_out_0 south_out_1" intLanes="" shape="120.00,0.00 114.80,0.00 120.00,0.00"/>
    <junction id="west" type="dead_end" x="0.00" y="120.00" incLanes="west_out_0 west_out_1 west_out_2" intLanes="" shape="0.00,120.00 0.00,128.40 0.00,120.00"/>

    <junction id=":centre_13_0" type="internal" x="124.65" y="122.21" incLanes=":centre_1_0 east_in_1" intLanes=":centre_0_0 :centre_6_0 :centre_12_0 :centre_c0_0"/>
    <junction id=":centre_14_0" type="internal" x="123.56" y="120.89" incLanes=":centre_3_0 west_in_1 west_in_2" intLanes=":centre_6_0 :centre_7_0 :centre_8_0 :centre_9_0 :centre_10_0 :centre_11_0 :centre_c0_0 :centre_c1_0"/>
    <junction id=":centre_15_0" type="internal" x="123.20" y="113.92" incLanes=":centre_4_0" intLanes=":centre_9_0 :centre_11_0 :centre_c0_0 :centre_c1_0"/>
    <junction id=":centre_15_1" type="internal" x="123.20" y="116.39" incLanes=":centre_4_1" intLanes=":centre_9_0 :centre_11_0 :centre_c0_0 :centre_c1_0"/>
    <junction id=":centre_16_0" type="internal" x="116.80" y="120.73" incLanes=":centre_7_0" intLanes=":centre_0_0 :centre_2_0 :centre_3_0 :centre_9_0 :centre_11_0 :centre_12_0 :centre_c1_0 :centre_c2_0"/>
    <junction id=":centre_17_0" type="internal" x="117.12" y="113.60" incLanes=":centre_8_0" intLanes=":centre_3_0 :centre_10_0 :centre_c1_0 :centre_c2_0"/>
    <junction id=":centre_18_0" type="internal" x="115.25" y="117.85" incLanes=":centre_10_0 west_in_1" intLanes=":centre_3_0 :centre_8_0 :centre_9_0 :centre_c1_0 :centre_c2_0"/>
    <junction id=":centre_19_0" type="internal" x="116.49" y="119.09" incLanes=":centre_12_0 east_in_1 east_in_2" intLanes=":centre_0_0 :centre_1_0 :centre_2_0 :centre_6_0 :centre_7_0 :centre_c2_0"/>

    <connection from="east_in" to="west_out" fromLane="1" toLane="1" via=":centre_0_0" tl="centre" linkIndex="0" dir="s" state="o"/>
    <connection from="east_in" to="path" fromLane="2" toLane="0" via=":centre_1_0" tl="centre" linkIndex="1" dir="r" state="o"/>
    <connection from="east_in" to="west_out" fromLane="2" toLane="2" via=":centre_2_0" tl="centre" linkIndex="2" dir="s" state="o"/>
    <connection from="east_in" to="south_out" fromLane="2" toLane="1" via=":centre_3_0" tl="centre" linkIndex="3" dir="l" state="o"/>
    <connection from="south_in" to="east_out" fromLane="1" toLane="1" via=":centre_4_0" tl="centre" linkIndex="4" dir="r" state="o"/>
    <connection from="south_in" to="east_out" fromLane="1" toLane="2" via=":centre_4_1" tl="centre" linkIndex="5" dir="r" state="o"/>
    <connection from="south_in" to="path" fromLane="1" toLane="0" via=":centre_6_0" tl="centre" linkIndex="6" dir="s" state="o"/>
    <connection from="south_in" to="west_out" fromLane="1" toLane="2" via=":centre_7_0" tl="centre" linkIndex="7" dir="l" state="o"/>
    <connection from="west_in" to="south_out" fromLane="1" toLane="1" via=":centre_8_0" tl="centre" linkIndex="8" dir="r" state="o"/>
    <connection from="west_in" to="east_out" fromLane="1" toLane="1" via=":centre_9_0" tl="centre" linkIndex="9" dir="s" state="o"/>
    <connection from="west_in" to="south_out" fromLane="2" toLane="1" via=":centre_10_0" tl="centre" linkIndex="10" dir="r" state="o"/>
    <connection from="west_in" to="east_out" fromLane="2" toLane="2" via=":centre_11_0" tl="centre" linkIndex="11" dir="s" state="o"/>
    <connection from="west_in" to="path" fromLane="2" toLane="0" via=":centre_12_0" tl="centre" linkIndex="12" dir="l" state="o"/>

    <connection from=":centre_0" to="west_out" fromLane="0" toLane="1" dir="s" state="M"/>
    <connection from=":centre_1" to="path" fromLane="0" toLane="0" via=":centre_13_0" dir="r" state="m"/>
    <connection from=":centre_13" to="path" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":centre_2" to="west_out" fromLane="0" toLane="2" dir="s" state="M"/>
    <connection from=":centre_3" to="south_out" fromLane="0" toLane="1" via=":centre_14_0" dir="l" state="m"/>
    <connection from=":centre_14" to="south_out" fromLane="0" toLane="1" dir="l" state="m"/>
    <connection from=":centre_4" to="east_out" fromLane="0" toLane="1" via=":centre_15_0" dir="r" state="m"/>
    <connection from=":centre_15" to="east_out" fromLane="0" toLane="1" dir="r" state="m"/>
    <connection from=":centre_4" to="east_out" fromLane="1" toLane="2" via=":centre_15_1" dir="r" state="m"/>
    <connection from=":centre_15" to="east_out" fromLane="1" toLane="2" dir="r" state="m"/>
    <connection from=":centre_6" to="path" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_7" to="west_out" fromLane="0" toLane="2" via=":centre_16_0" dir="l" state="m"/>
    <connection from=":centre_16" to="west_out" fromLane="0" toLane="2" dir="l" state="m"/>
    <connection from=":centre_8" to="south_out" fromLane="0" toLane="1" via=":centre_17_0" dir="r" state="m"/>
    <connection from=":centre_17" to="south_out" fromLane="0" toLane="1" dir="r" state="m"/>
    <connection from=":centre_9" to="east_out" fromLane="0" toLane="1" dir="s" state="M"/>
    <connection from=":centre_10" to="south_out" fromLane="0" toLane="1" via=":centre_18_0" dir="r" state="m"/>
    <connection from=":centre_18" to="south_out" fromLane="0" toLane="1" dir="r" state="m"/>
    <connection from=":centre_11" to="east_out" fromLane="0" toLane="2" dir="s" state="M"/>
    <connection from=":centre_12" to="path" fromLane="0" toLane="0" via=":centre_19_0" dir="l" state="m"/>
    <connection from=":centre_19" to="path" fromLane="0" toLane="0" dir="l" state="M"/>

    <connection from=":centre_c0" to=":centre_w0" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_c1" to=":centre_w1" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_c2" to=":centre_w2" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_w0" to=":centre_c2" fromLane="0" toLane="0" tl="centre" linkIndex="15" dir="s" state="M"/>
    <connection from=":centre_w0" to="west_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_w0" to="path" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from="east_in" to=":centre_w0" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_w1" to=":centre_c0" fromLane="0" toLane="0" tl="centre" linkIndex="13" dir="s" state="M"/>
    <connection from=":centre_w1" to="east_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from="south_in" to=":centre_w1" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_w2" to=":centre_c1" fromLane="0" toLane="0" tl="centre" linkIndex="14" dir="s" state="M"/>
    <connection from=":centre_w2" to="south_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from="west_in" to=":centre_w2" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":east_w0" to="east_in" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from="east_out" to=":east_w0" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":south_w0" to="south_in" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from="south_out" to=":south_w0" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":west_w0" to="west_in" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from="west_out" to=":west_w0" fromLane="0" toLane="0" dir="s" state="M"/>
</net>
