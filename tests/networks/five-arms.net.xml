<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="97.08,114.13" convBoundary="0.00,0.00,217.08,228.26" origBoundary="-97.08,-114.13,120.00,114.13" projParameter="!"/>

    <edge id=":a_0" function="internal">
        <lane id=":a_0_0" index="0" speed="3.65" length="4.67" shape="217.08,112.53 218.28,113.33 218.68,114.13 218.28,114.93 217.08,115.73"/>
    </edge>
    <edge id=":b_0" function="internal">
        <lane id=":b_0_0" index="0" speed="3.65" length="4.67" shape="135.68,227.77 135.29,229.15 134.65,229.78 133.77,229.65 132.64,228.75"/>
    </edge>
    <edge id=":c_0" function="internal">
        <lane id=":c_0_0" index="0" speed="3.65" length="4.67" shape="0.94,185.95 -0.50,186.01 -1.29,185.60 -1.44,184.72 -0.94,183.37"/>
    </edge>
    <edge id=":centre_0" function="internal">
        <lane id=":centre_0_0" index="0" speed="5.93" length="9.09" shape="98.16,122.62 97.00,120.26 95.46,119.10 93.54,119.14 91.22,120.36"/>
    </edge>
    <edge id=":centre_1" function="internal">
        <lane id=":centre_1_0" index="0" speed="13.89" length="15.22" shape="98.16,122.62 96.69,119.13 94.69,115.87 92.21,112.95 89.34,110.48"/>
    </edge>
    <edge id=":centre_2" function="internal">
        <lane id=":centre_2_0" index="0" speed="13.89" length="17.18" shape="98.16,122.62 97.29,118.63 97.00,114.13 97.29,109.63 98.16,105.64"/>
    </edge>
    <edge id=":centre_3" function="internal">
        <lane id=":centre_3_0" index="0" speed="7.56" length="5.47" shape="98.16,122.62 97.38,118.20 97.67,117.26"/>
    </edge>
    <edge id=":centre_4" function="internal">
        <lane id=":centre_4_0" index="0" speed="3.65" length="1.44" shape="98.16,122.62 98.55,121.23"/>
    </edge>
    <edge id=":centre_25" function="internal">
        <lane id=":centre_25_0" index="0" speed="7.56" length="10.08" shape="97.67,117.26 98.35,115.05 101.05,113.16 105.48,112.53"/>
    </edge>
    <edge id=":centre_26" function="internal">
        <lane id=":centre_26_0" index="0" speed="3.65" length="3.23" shape="98.55,121.23 99.18,120.60 100.07,120.73 101.20,121.63"/>
    </edge>
    <edge id=":centre_5" function="internal">
        <lane id=":centre_5_0" index="0" speed="5.93" length="9.09" shape="105.48,115.73 102.89,116.10 101.31,117.20 100.75,119.05 101.20,121.63"/>
    </edge>
    <edge id=":centre_6" function="internal">
        <lane id=":centre_6_0" index="0" speed="13.89" length="15.22" shape="105.48,115.73 101.72,116.04 97.99,116.95 94.45,118.40 91.22,120.36"/>
    </edge>
    <edge id=":centre_7" function="internal">
        <lane id=":centre_7_0" index="0" speed="13.89" length="17.18" shape="105.48,115.73 101.42,115.32 97.05,114.21 92.87,112.54 89.34,110.48"/>
    </edge>
    <edge id=":centre_8" function="internal">
        <lane id=":centre_8_0" index="0" speed="7.56" length="5.47" shape="105.48,115.73 101.05,115.10 100.24,114.53"/>
    </edge>
    <edge id=":centre_9" function="internal">
        <lane id=":centre_9_0" index="0" speed="3.65" length="1.44" shape="105.48,115.73 104.28,114.93"/>
    </edge>
    <edge id=":centre_27" function="internal">
        <lane id=":centre_27_0" index="0" speed="7.56" length="10.08" shape="100.24,114.53 98.35,113.21 97.38,110.06 98.16,105.64"/>
    </edge>
    <edge id=":centre_28" function="internal">
        <lane id=":centre_28_0" index="0" speed="3.65" length="3.23" shape="104.28,114.93 103.88,114.13 104.28,113.33 105.48,112.53"/>
    </edge>
    <edge id=":centre_10" function="internal">
        <lane id=":centre_10_0" index="0" speed="5.93" length="9.09" shape="101.20,106.63 100.75,109.21 101.31,111.06 102.89,112.16 105.48,112.53"/>
    </edge>
    <edge id=":centre_11" function="internal">
        <lane id=":centre_11_0" index="0" speed="13.89" length="15.22" shape="101.20,106.63 100.33,110.31 100.04,114.13 100.33,117.95 101.20,121.63"/>
    </edge>
    <edge id=":centre_12" function="internal">
        <lane id=":centre_12_0" index="0" speed="13.89" length="17.18" shape="101.20,106.63 99.56,110.37 97.15,114.18 94.27,117.65 91.22,120.36"/>
    </edge>
    <edge id=":centre_13" function="internal">
        <lane id=":centre_13_0" index="0" speed="7.56" length="2.98" shape="101.20,106.63 99.89,109.30"/>
    </edge>
    <edge id=":centre_14" function="internal">
        <lane id=":centre_14_0" index="0" speed="3.65" length="1.34" shape="101.20,106.63 100.15,107.46"/>
    </edge>
    <edge id=":centre_29" function="internal">
        <lane id=":centre_29_0" index="0" speed="7.56" length="12.58" shape="99.89,109.30 99.23,110.65 96.60,112.64 93.30,112.58 89.34,110.48"/>
    </edge>
    <edge id=":centre_30" function="internal">
        <lane id=":centre_30_0" index="0" speed="3.65" length="3.34" shape="100.15,107.46 100.07,107.53 99.18,107.66 98.55,107.03 98.16,105.64"/>
    </edge>
    <edge id=":centre_15" function="internal">
        <lane id=":centre_15_0" index="0" speed="5.93" length="9.09" shape="91.22,107.90 93.54,109.12 95.46,109.16 97.00,108.00 98.16,105.64"/>
    </edge>
    <edge id=":centre_16" function="internal">
        <lane id=":centre_16_0" index="0" speed="13.89" length="15.22" shape="91.22,107.90 94.45,109.86 97.99,111.31 101.72,112.22 105.48,112.53"/>
    </edge>
    <edge id=":centre_17" function="internal">
        <lane id=":centre_17_0" index="0" speed="13.89" length="17.18" shape="91.22,107.90 94.27,110.61 97.15,114.08 99.56,117.89 101.20,121.63"/>
    </edge>
    <edge id=":centre_18" function="internal">
        <lane id=":centre_18_0" index="0" speed="7.56" length="2.98" shape="91.22,107.90 93.36,109.97"/>
    </edge>
    <edge id=":centre_19" function="internal">
        <lane id=":centre_19_0" index="0" speed="3.65" length="1.34" shape="91.22,107.90 91.68,109.15"/>
    </edge>
    <edge id=":centre_31" function="internal">
        <lane id=":centre_31_0" index="0" speed="7.56" length="12.58" shape="93.36,109.97 94.44,111.01 95.51,114.13 94.44,117.25 91.22,120.36"/>
    </edge>
    <edge id=":centre_32" function="internal">
        <lane id=":centre_32_0" index="0" speed="3.65" length="3.34" shape="91.68,109.15 91.72,109.25 91.57,110.13 90.78,110.54 89.34,110.48"/>
    </edge>
    <edge id=":centre_20" function="internal">
        <lane id=":centre_20_0" index="0" speed="5.93" length="9.09" shape="89.34,117.78 91.22,115.95 91.85,114.13 91.22,112.31 89.34,110.48"/>
    </edge>
    <edge id=":centre_21" function="internal">
        <lane id=":centre_21_0" index="0" speed="13.89" length="15.22" shape="89.34,117.78 92.21,115.31 94.69,112.39 96.69,109.13 98.16,105.64"/>
    </edge>
    <edge id=":centre_22" function="internal">
        <lane id=":centre_22_0" index="0" speed="13.89" length="17.18" shape="89.34,117.78 92.87,115.72 97.05,114.05 101.42,112.94 105.48,112.53"/>
    </edge>
    <edge id=":centre_23" function="internal">
        <lane id=":centre_23_0" index="0" speed="7.56" length="15.55" shape="89.34,117.78 93.30,115.68 96.60,115.62 99.23,117.61 101.20,121.63"/>
    </edge>
    <edge id=":centre_24" function="internal">
        <lane id=":centre_24_0" index="0" speed="3.65" length="1.44" shape="89.34,117.78 90.78,117.72"/>
    </edge>
    <edge id=":centre_33" function="internal">
        <lane id=":centre_33_0" index="0" speed="3.65" length="3.23" shape="90.78,117.72 91.57,118.13 91.72,119.01 91.22,120.36"/>
    </edge>
    <edge id=":d_0" function="internal">
        <lane id=":d_0_0" index="0" speed="3.65" length="4.67" shape="-0.94,44.89 -1.44,43.54 -1.29,42.66 -0.50,42.25 0.94,42.31"/>
    </edge>
    <edge id=":e_0" function="internal">
        <lane id=":e_0_0" index="0" speed="3.65" length="4.67" shape="132.64,-0.49 133.77,-1.39 134.65,-1.52 135.29,-0.89 135.68,0.49"/>
    </edge>

    <edge id="a_in" from="a" to="centre" priority="-1">
        <lane id="a_in_0" index="0" speed="13.89" length="111.60" shape="217.08,115.73 105.48,115.73"/>
    </edge>
    <edge id="a_out" from="centre" to="a" priority="-1">
        <lane id="a_out_0" index="0" speed="13.89" length="111.60" shape="105.48,112.53 217.08,112.53"/>
    </edge>
    <edge id="b_in" from="b" to="centre" priority="-1">
        <lane id="b_in_0" index="0" speed="13.89" length="111.60" shape="132.64,228.75 98.16,122.62"/>
    </edge>
    <edge id="b_out" from="centre" to="b" priority="-1">
        <lane id="b_out_0" index="0" speed="13.89" length="111.60" shape="101.20,121.63 135.68,227.77"/>
    </edge>
    <edge id="c_in" from="c" to="centre" priority="-1">
        <lane id="c_in_0" index="0" speed="13.89" length="111.59" shape="-0.94,183.37 89.34,117.78"/>
    </edge>
    <edge id="c_out" from="centre" to="c" priority="-1">
        <lane id="c_out_0" index="0" speed="13.89" length="111.59" shape="91.22,120.36 0.94,185.95"/>
    </edge>
    <edge id="d_in" from="d" to="centre" priority="-1">
        <lane id="d_in_0" index="0" speed="13.89" length="111.59" shape="0.94,42.31 91.22,107.90"/>
    </edge>
    <edge id="d_out" from="centre" to="d" priority="-1">
        <lane id="d_out_0" index="0" speed="13.89" length="111.59" shape="89.34,110.48 -0.94,44.89"/>
    </edge>
    <edge id="e_in" from="e" to="centre" priority="-1">
        <lane id="e_in_0" index="0" speed="13.89" length="111.60" shape="135.68,0.49 101.20,106.63"/>
    </edge>
    <edge id="e_out" from="centre" to="e" priority="-1">
        <lane id="e_out_0" index="0" speed="13.89" length="111.60" shape="98.16,105.64 132.64,-0.49"/>
    </edge>

    <tlLogic id="centre" type="static" programID="0" offset="0">
        <phase duration="27" state="ggGggrrrrrGGgggrrrrrrrrrr"/>
        <phase duration="3"  state="yyyyyrrrrryyyyyrrrrrrrrrr"/>
        <phase duration="27" state="rrrrrggGggrrrrrGGgggrrrrr"/>
        <phase duration="3"  state="rrrrryyyyyrrrrryyyyyrrrrr"/>
        <phase duration="27" state="GrrrrrrrrrrrrrrrrrrrGGGGg"/>
        <phase duration="3"  state="yrrrrrrrrrrrrrrrrrrryyyyy"/>
    </tlLogic>

    <junction id="a" type="priority" x="217.08" y="114.13" incLanes="a_out_0" intLanes=":a_0_0" shape="217.08,114.13 217.08,110.93 217.08,114.13">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="b" type="priority" x="134.16" y="228.26" incLanes="b_out_0" intLanes=":b_0_0" shape="134.16,228.26 137.20,227.27 134.16,228.26">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="c" type="priority" x="0.00" y="184.66" incLanes="c_out_0" intLanes=":c_0_0" shape="-0.00,184.66 1.88,187.25 -0.00,184.66">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="centre" type="traffic_light" x="97.08" y="114.13" incLanes="b_in_0 a_in_0 e_in_0 d_in_0 c_in_0" intLanes=":centre_0_0 :centre_1_0 :centre_2_0 :centre_25_0 :centre_26_0 :centre_5_0 :centre_6_0 :centre_7_0 :centre_27_0 :centre_28_0 :centre_10_0 :centre_11_0 :centre_12_0 :centre_29_0 :centre_30_0 :centre_15_0 :centre_16_0 :centre_17_0 :centre_31_0 :centre_32_0 :centre_20_0 :centre_21_0 :centre_22_0 :centre_23_0 :centre_33_0" shape="96.63,123.11 102.72,121.13 102.48,119.02 102.79,118.28 103.40,117.75 104.30,117.44 105.48,117.33 105.48,110.93 103.40,110.51 102.79,109.98 102.48,109.24 102.45,108.29 102.72,107.13 96.63,105.15 95.59,107.00 94.90,107.41 94.10,107.48 93.18,107.21 92.16,106.60 88.40,111.78 89.84,113.35 90.02,114.13 89.84,114.91 89.30,115.70 88.40,116.48 92.16,121.66 94.10,120.78 94.90,120.85 95.59,121.26 96.17,122.01">
        <request index="0"  response="0000001000001000000000000" foes="1000001000001000001000000" cont="0"/>
        <request index="1"  response="0000001000001000000000000" foes="0111111000011000011000000" cont="0"/>
        <request index="2"  response="0000000000000000100000000" foes="0111000111111000111000000" cont="0"/>
        <request index="3"  response="0000000000000110100000000" foes="0110000110000111111000000" cont="1"/>
        <request index="4"  response="0100000100000100000100000" foes="0100000100000100000100000" cont="1"/>
        <request index="5"  response="0000000100000100000000000" foes="0100000100000100000010000" cont="0"/>
        <request index="6"  response="0000000100001100000001111" foes="1100001100001100000001111" cont="0"/>
        <request index="7"  response="0010000000011100000001110" foes="0011111100011100000001110" cont="0"/>
        <request index="8"  response="0011000011011100000001100" foes="0011000011111100000001100" cont="1"/>
        <request index="9"  response="0010000010000010000001000" foes="0010000010000010000001000" cont="1"/>
        <request index="10" response="0000000000000000000000000" foes="0010000010000001000001000" cont="0"/>
        <request index="11" response="0000000000000000100000000" foes="0110000110000000111111000" cont="0"/>
        <request index="12" response="0000001000000000100000100" foes="1110001110000000111000111" cont="0"/>
        <request index="13" response="0000001000000000100000110" foes="0001111110000000110000110" cont="1"/>
        <request index="14" response="0001000001000000100000100" foes="0001000001000000100000100" cont="1"/>
        <request index="15" response="0000000000000000000000100" foes="0001000000100000100000100" cont="0"/>
        <request index="16" response="0010000000011110000001100" foes="0011000000011111100001100" cont="0"/>
        <request index="17" response="0000000000011100010001100" foes="0111000000011100011111100" cont="0"/>
        <request index="18" response="0010000000011000011000011" foes="1111000000011000011000011" cont="1"/>
        <request index="19" response="0000100000010000010000010" foes="0000100000010000010000010" cont="1"/>
        <request index="20" response="0000000000010000010000010" foes="0000010000010000010000010" cont="0"/>
        <request index="21" response="0000001111010000110000110" foes="0000001111110000110000110" cont="0"/>
        <request index="22" response="0000001100001110100001110" foes="0000001110001111110001110" cont="0"/>
        <request index="23" response="0000001100001100001101110" foes="0000001100001100001111110" cont="0"/>
        <request index="24" response="0000001000001000001000001" foes="0000001000001000001000001" cont="1"/>
    </junction>
    <junction id="d" type="priority" x="0.00" y="43.60" incLanes="d_out_0" intLanes=":d_0_0" shape="0.00,43.60 -1.88,46.19 -0.00,43.60">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="e" type="priority" x="134.16" y="0.00" incLanes="e_out_0" intLanes=":e_0_0" shape="134.16,0.00 131.12,-0.99 134.16,0.00">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>

    <junction id=":centre_25_0" type="internal" x="97.67" y="117.26" incLanes=":centre_3_0 e_in_0" intLanes=":centre_6_0 :centre_7_0 :centre_8_0 :centre_9_0 :centre_10_0 :centre_11_0 :centre_16_0 :centre_17_0 :centre_22_0 :centre_23_0"/>
    <junction id=":centre_26_0" type="internal" x="98.55" y="121.23" incLanes=":centre_4_0 a_in_0 c_in_0 d_in_0 e_in_0" intLanes=":centre_5_0 :centre_11_0 :centre_17_0 :centre_23_0"/>
    <junction id=":centre_27_0" type="internal" x="100.24" y="114.53" incLanes=":centre_8_0 d_in_0" intLanes=":centre_2_0 :centre_3_0 :centre_11_0 :centre_12_0 :centre_13_0 :centre_14_0 :centre_15_0 :centre_16_0 :centre_21_0 :centre_22_0"/>
    <junction id=":centre_28_0" type="internal" x="104.28" y="114.93" incLanes=":centre_9_0 b_in_0 c_in_0 d_in_0 e_in_0" intLanes=":centre_3_0 :centre_10_0 :centre_16_0 :centre_22_0"/>
    <junction id=":centre_29_0" type="internal" x="99.89" y="109.30" incLanes=":centre_13_0 b_in_0" intLanes=":centre_1_0 :centre_2_0 :centre_7_0 :centre_8_0 :centre_16_0 :centre_17_0 :centre_18_0 :centre_19_0 :centre_20_0 :centre_21_0"/>
    <junction id=":centre_30_0" type="internal" x="100.15" y="107.46" incLanes=":centre_14_0 a_in_0 b_in_0 c_in_0 d_in_0" intLanes=":centre_2_0 :centre_8_0 :centre_15_0 :centre_21_0"/>
    <junction id=":centre_31_0" type="internal" x="93.36" y="109.97" incLanes=":centre_18_0 a_in_0" intLanes=":centre_0_0 :centre_1_0 :centre_6_0 :centre_7_0 :centre_12_0 :centre_13_0 :centre_21_0 :centre_22_0 :centre_23_0 :centre_24_0"/>
    <junction id=":centre_32_0" type="internal" x="91.68" y="109.15" incLanes=":centre_19_0 a_in_0 b_in_0 c_in_0 e_in_0" intLanes=":centre_1_0 :centre_7_0 :centre_13_0 :centre_20_0"/>
    <junction id=":centre_33_0" type="internal" x="90.78" y="117.72" incLanes=":centre_24_0 a_in_0 b_in_0 d_in_0 e_in_0" intLanes=":centre_0_0 :centre_6_0 :centre_12_0 :centre_18_0"/>

    <connection from="a_in" to="b_out" fromLane="0" toLane="0" via=":centre_5_0" tl="centre" linkIndex="5" dir="r" state="o"/>
    <connection from="a_in" to="c_out" fromLane="0" toLane="0" via=":centre_6_0" tl="centre" linkIndex="6" dir="R" state="o"/>
    <connection from="a_in" to="d_out" fromLane="0" toLane="0" via=":centre_7_0" tl="centre" linkIndex="7" dir="s" state="o"/>
    <connection from="a_in" to="e_out" fromLane="0" toLane="0" via=":centre_8_0" tl="centre" linkIndex="8" dir="l" state="o"/>
    <connection from="a_in" to="a_out" fromLane="0" toLane="0" via=":centre_9_0" tl="centre" linkIndex="9" dir="t" state="o"/>
    <connection from="a_out" to="a_in" fromLane="0" toLane="0" via=":a_0_0" dir="t" state="M"/>
    <connection from="b_in" to="c_out" fromLane="0" toLane="0" via=":centre_0_0" tl="centre" linkIndex="0" dir="r" state="o"/>
    <connection from="b_in" to="d_out" fromLane="0" toLane="0" via=":centre_1_0" tl="centre" linkIndex="1" dir="R" state="o"/>
    <connection from="b_in" to="e_out" fromLane="0" toLane="0" via=":centre_2_0" tl="centre" linkIndex="2" dir="s" state="O"/>
    <connection from="b_in" to="a_out" fromLane="0" toLane="0" via=":centre_3_0" tl="centre" linkIndex="3" dir="l" state="o"/>
    <connection from="b_in" to="b_out" fromLane="0" toLane="0" via=":centre_4_0" tl="centre" linkIndex="4" dir="t" state="o"/>
    <connection from="b_out" to="b_in" fromLane="0" toLane="0" via=":b_0_0" dir="t" state="M"/>
    <connection from="c_in" to="d_out" fromLane="0" toLane="0" via=":centre_20_0" tl="centre" linkIndex="20" dir="r" state="o"/>
    <connection from="c_in" to="e_out" fromLane="0" toLane="0" via=":centre_21_0" tl="centre" linkIndex="21" dir="R" state="o"/>
    <connection from="c_in" to="a_out" fromLane="0" toLane="0" via=":centre_22_0" tl="centre" linkIndex="22" dir="s" state="o"/>
    <connection from="c_in" to="b_out" fromLane="0" toLane="0" via=":centre_23_0" tl="centre" linkIndex="23" dir="l" state="o"/>
    <connection from="c_in" to="c_out" fromLane="0" toLane="0" via=":centre_24_0" tl="centre" linkIndex="24" dir="t" state="o"/>
    <connection from="c_out" to="c_in" fromLane="0" toLane="0" via=":c_0_0" dir="t" state="M"/>
    <connection from="d_in" to="e_out" fromLane="0" toLane="0" via=":centre_15_0" tl="centre" linkIndex="15" dir="r" state="o"/>
    <connection from="d_in" to="a_out" fromLane="0" toLane="0" via=":centre_16_0" tl="centre" linkIndex="16" dir="R" state="o"/>
    <connection from="d_in" to="b_out" fromLane="0" toLane="0" via=":centre_17_0" tl="centre" linkIndex="17" dir="s" state="o"/>
    <connection from="d_in" to="c_out" fromLane="0" toLane="0" via=":centre_18_0" tl="centre" linkIndex="18" dir="l" state="o"/>
    <connection from="d_in" to="d_out" fromLane="0" toLane="0" via=":centre_19_0" tl="centre" linkIndex="19" dir="t" state="o"/>
    <connection from="d_out" to="d_in" fromLane="0" toLane="0" via=":d_0_0" dir="t" state="M"/>
    <connection from="e_in" to="a_out" fromLane="0" toLane="0" via=":centre_10_0" tl="centre" linkIndex="10" dir="r" state="O"/>
    <connection from="e_in" to="b_out" fromLane="0" toLane="0" via=":centre_11_0" tl="centre" linkIndex="11" dir="R" state="O"/>
    <connection from="e_in" to="c_out" fromLane="0" toLane="0" via=":centre_12_0" tl="centre" linkIndex="12" dir="s" state="o"/>
    <connection from="e_in" to="d_out" fromLane="0" toLane="0" via=":centre_13_0" tl="centre" linkIndex="13" dir="l" state="o"/>
    <connection from="e_in" to="e_out" fromLane="0" toLane="0" via=":centre_14_0" tl="centre" linkIndex="14" dir="t" state="o"/>
    <connection from="e_out" to="e_in" fromLane="0" toLane="0" via=":e_0_0" dir="t" state="M"/>

    <connection from=":a_0" to="a_in" fromLane="0" toLane="0" dir="t" state="M"/>
    <connection from=":b_0" to="b_in" fromLane="0" toLane="0" dir="t" state="M"/>
    <connection from=":c_0" to="c_in" fromLane="0" toLane="0" dir="t" state="M"/>
    <connection from=":centre_0" to="c_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":centre_1" to="d_out" fromLane="0" toLane="0" dir="R" state="M"/>
    <connection from=":centre_2" to="e_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_3" to="a_out" fromLane="0" toLane="0" via=":centre_25_0" dir="l" state="m"/>
    <connection from=":centre_25" to="a_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":centre_4" to="b_out" fromLane="0" toLane="0" via=":centre_26_0" dir="t" state="m"/>
    <connection from=":centre_26" to="b_out" fromLane="0" toLane="0" dir="t" state="M"/>
    <connection from=":centre_5" to="b_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":centre_6" to="c_out" fromLane="0" toLane="0" dir="R" state="M"/>
    <connection from=":centre_7" to="d_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_8" to="e_out" fromLane="0" toLane="0" via=":centre_27_0" dir="l" state="m"/>
    <connection from=":centre_27" to="e_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":centre_9" to="a_out" fromLane="0" toLane="0" via=":centre_28_0" dir="t" state="m"/>
    <connection from=":centre_28" to="a_out" fromLane="0" toLane="0" dir="t" state="M"/>
    <connection from=":centre_10" to="a_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":centre_11" to="b_out" fromLane="0" toLane="0" dir="R" state="M"/>
    <connection from=":centre_12" to="c_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_13" to="d_out" fromLane="0" toLane="0" via=":centre_29_0" dir="l" state="m"/>
    <connection from=":centre_29" to="d_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":centre_14" to="e_out" fromLane="0" toLane="0" via=":centre_30_0" dir="t" state="m"/>
    <connection from=":centre_30" to="e_out" fromLane="0" toLane="0" dir="t" state="M"/>
    <connection from=":centre_15" to="e_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":centre_16" to="a_out" fromLane="0" toLane="0" dir="R" state="M"/>
    <connection from=":centre_17" to="b_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_18" to="c_out" fromLane="0" toLane="0" via=":centre_31_0" dir="l" state="m"/>
    <connection from=":centre_31" to="c_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":centre_19" to="d_out" fromLane="0" toLane="0" via=":centre_32_0" dir="t" state="m"/>
    <connection from=":centre_32" to="d_out" fromLane="0" toLane="0" dir="t" state="M"/>
    <connection from=":centre_20" to="d_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":centre_21" to="e_out" fromLane="0" toLane="0" dir="R" state="M"/>
    <connection from=":centre_22" to="a_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":centre_23" to="b_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":centre_24" to="c_out" fromLane="0" toLane="0" via=":centre_33_0" dir="t" state="m"/>
    <connection from=":centre_33" to="c_out" fromLane="0" toLane="0" dir="t" state="M"/>
    <connection from=":d_0" to="d_in" fromLane="0" toLane="0" dir="t" state="M"/>
    <connection from=":e_0" to="e_in" fromLane="0" toLane="0" dir="t" state="M"/>

</net>
