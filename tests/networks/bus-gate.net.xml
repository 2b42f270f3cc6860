<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="120.00,100.00" convBoundary="0.00,0.00,390.00,220.00" origBoundary="-120.00,-100.00,270.00,120.00" projParameter="!"/>

    <edge id=":A_0" function="internal">
        <lane id=":A_0_0" index="0" allow="bus" speed="13.89" length="8.21" shape="117.78,98.40 125.99,98.40"/>
    </edge>
    <edge id=":A_1" function="internal">
        <lane id=":A_1_0" index="0" speed="7.73" length="7.54" shape="117.78,98.40 119.31,98.67 120.79,99.48 122.21,100.83 123.59,102.73"/>
    </edge>
    <edge id=":B_0" function="internal">
        <lane id=":B_0_0" index="0" allow="bus" speed="6.66" length="9.50" shape="262.23,98.40 264.93,98.05 266.86,97.00 268.01,95.25 268.40,92.80"/>
    </edge>
    <edge id=":B_1" function="internal">
        <lane id=":B_1_0" index="0" allow="bus" speed="13.89" length="11.77" shape="262.23,98.40 274.00,98.40"/>
    </edge>
    <edge id=":B_2" function="internal">
        <lane id=":B_2_0" index="0" allow="bus" speed="13.89" length="12.02" shape="265.46,104.24 267.04,101.37 267.93,98.80 268.31,96.10 268.40,92.80"/>
    </edge>
    <edge id=":B_3" function="internal">
        <lane id=":B_3_0" index="0" speed="9.14" length="4.90" shape="265.46,104.24 267.37,101.68 268.64,100.55"/>
    </edge>
    <edge id=":B_4" function="internal">
        <lane id=":B_4_0" index="0" speed="9.14" length="5.90" shape="268.64,100.55 269.42,99.86 271.63,98.76 274.00,98.40"/>
    </edge>
    <edge id=":top_0" function="internal">
        <lane id=":top_0_0" index="0" speed="3.95" length="3.58" shape="193.64,214.81 194.32,215.62 195.00,215.90 195.68,215.62 196.36,214.81"/>
    </edge>

    <edge id="depot_out" from="B" to="depot" priority="-1">
        <lane id="depot_out_0" index="0" allow="bus" speed="13.89" length="92.80" shape="268.40,92.80 268.40,0.00"/>
    </edge>
    <edge id="down" from="top" to="B" priority="-1">
        <lane id="down_0" index="0" speed="13.89" length="130.39" shape="196.36,214.81 265.46,104.24"/>
    </edge>
    <edge id="east_out" from="B" to="east" priority="-1">
        <lane id="east_out_0" index="0" speed="13.89" length="116.00" shape="274.00,98.40 390.00,98.40"/>
    </edge>
    <edge id="gate" from="A" to="B" priority="-1">
        <lane id="gate_0" index="0" allow="bus" speed="13.89" length="136.24" shape="125.99,98.40 262.23,98.40"/>
    </edge>
    <edge id="up" from="A" to="top" priority="-1">
        <lane id="up_0" index="0" speed="13.89" length="132.17" shape="123.59,102.73 193.64,214.81"/>
    </edge>
    <edge id="west_in" from="west" to="A" priority="-1">
        <lane id="west_in_0" index="0" speed="13.89" length="117.78" shape="0.00,98.40 117.78,98.40"/>
    </edge>

    <junction id="A" type="priority" x="120.00" y="100.00" incLanes="west_in_0" intLanes=":A_0_0 :A_1_0" shape="122.24,103.58 124.95,101.88 124.54,100.84 124.62,100.47 124.89,100.21 125.35,100.05 125.99,100.00 125.99,96.80 117.78,96.80 117.78,100.00 119.26,100.40 120.00,100.89 120.75,101.59 121.49,102.48">
        <request index="0" response="00" foes="00" cont="0"/>
        <request index="1" response="00" foes="00" cont="0"/>
    </junction>
    <junction id="B" type="priority" x="270.00" y="100.00" incLanes="gate_0 down_0" intLanes=":B_0_0 :B_1_0 :B_2_0 :B_4_0" shape="274.00,100.00 274.00,96.80 271.78,96.36 271.00,95.80 270.44,95.02 270.11,94.02 270.00,92.80 266.80,92.80 266.29,95.02 265.66,95.80 264.77,96.36 263.62,96.69 262.23,96.80 262.23,100.00 264.21,100.38 264.70,100.85 264.84,101.51 264.64,102.36 264.11,103.39 266.82,105.09 269.03,102.26 270.21,101.27 271.42,100.57 272.69,100.14">
        <request index="0" response="0000" foes="0100" cont="0"/>
        <request index="1" response="0000" foes="1100" cont="0"/>
        <request index="2" response="0011" foes="0011" cont="0"/>
        <request index="3" response="0010" foes="0010" cont="1"/>
    </junction>
    <junction id="depot" type="dead_end" x="270.00" y="0.00" incLanes="depot_out_0" intLanes="" shape="266.80,0.00 270.00,0.00"/>
    <junction id="east" type="dead_end" x="390.00" y="100.00" incLanes="east_out_0" intLanes="" shape="390.00,96.80 390.00,100.00"/>
    <junction id="top" type="priority" x="195.00" y="220.00" incLanes="up_0" intLanes=":top_0_0" shape="197.71,215.66 195.00,213.96 192.29,215.66 194.10,217.59 195.00,217.83 195.90,217.59 196.81,216.86">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="west" type="dead_end" x="0.00" y="100.00" incLanes="" intLanes="" shape="0.00,100.00 0.00,96.80"/>

    <junction id=":B_4_0" type="internal" x="268.64" y="100.55" incLanes=":B_3_0 gate_0" intLanes=":B_1_0"/>

    <connection from="down" to="depot_out" fromLane="0" toLane="0" via=":B_2_0" dir="s" state="m"/>
    <connection from="down" to="east_out" fromLane="0" toLane="0" via=":B_3_0" dir="l" state="m"/>
    <connection from="gate" to="depot_out" fromLane="0" toLane="0" via=":B_0_0" dir="r" state="M"/>
    <connection from="gate" to="east_out" fromLane="0" toLane="0" via=":B_1_0" dir="s" state="M"/>
    <connection from="up" to="down" fromLane="0" toLane="0" via=":top_0_0" dir="r" state="M"/>
    <connection from="west_in" to="gate" fromLane="0" toLane="0" via=":A_0_0" dir="s" state="M"/>
    <connection from="west_in" to="up" fromLane="0" toLane="0" via=":A_1_0" dir="l" state="M"/>

    <connection from=":A_0" to="gate" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":A_1" to="up" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":B_0" to="depot_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":B_1" to="east_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":B_2" to="depot_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":B_3" to="east_out" fromLane="0" toLane="0" via=":B_4_0" dir="l" state="m"/>
    <connection from=":B_4" to="east_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":top_0" to="down" fromLane="0" toLane="0" dir="r" state="M"/>

</net>
