<?xml version="1.0" encoding="UTF-8"?>

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="120.00,120.00" convBoundary="0.00,0.00,240.00,240.00" origBoundary="-120.00,-120.00,120.00,120.00" projParameter="!"/>

    <edge id="east_in" from="east" to="centre" priority="2">
        <lane id="east_in_0" index="0" speed="13.89" length="120.00" shape="240.00,121.60 127.20,121.60"/>
    </edge>
    <edge id="east_out" from="centre" to="east" priority="2">
        <lane id="east_out_0" index="0" speed="13.89" length="120.00" shape="127.20,118.40 240.00,118.40"/>
    </edge>
    <edge id="north_in" from="north" to="centre" priority="1">
        <lane id="north_in_0" index="0" speed="13.89" length="120.00" shape="118.40,240.00 118.40,127.20"/>
    </edge>
    <edge id="north_out" from="centre" to="north" priority="1">
        <lane id="north_out_0" index="0" speed="13.89" length="120.00" shape="121.60,127.20 121.60,240.00"/>
    </edge>
    <edge id="south_in" from="south" to="centre" priority="1">
        <lane id="south_in_0" index="0" speed="13.89" length="120.00" shape="121.60,0.00 121.60,112.80"/>
    </edge>
    <edge id="south_out" from="centre" to="south" priority="1">
        <lane id="south_out_0" index="0" speed="13.89" length="120.00" shape="118.40,112.80 118.40,0.00"/>
    </edge>
    <edge id="west_in" from="west" to="centre" priority="2">
        <lane id="west_in_0" index="0" speed="13.89" length="120.00" shape="0.00,118.40 112.80,118.40"/>
    </edge>
    <edge id="west_out" from="centre" to="west" priority="2">
        <lane id="west_out_0" index="0" speed="13.89" length="120.00" shape="112.80,121.60 0.00,121.60"/>
    </edge>

    <junction id="centre" type="priority" x="120.00" y="120.00" incLanes="north_in_0 east_in_0 south_in_0 west_in_0" intLanes="" shape="116.80,127.20 123.20,127.20 123.64,124.98 124.20,124.20 124.98,123.64 125.98,123.31 127.20,123.20 127.20,116.80 124.98,116.36 124.20,115.80 123.64,115.02 123.31,114.02 123.20,112.80 116.80,112.80 116.36,115.02 115.80,115.80 115.02,116.36 114.02,116.69 112.80,116.80 112.80,123.20 115.02,123.64 115.80,124.20 116.36,124.98 116.69,125.98">
        <request index="0"  response="000000010000" foes="000100010000"/>
        <request index="1"  response="111000110000" foes="111100110000"/>
        <request index="2"  response="110011110000" foes="110011110000"/>
        <request index="3"  response="000000000000" foes="100010000000"/>
        <request index="4"  response="000000000000" foes="100110000111"/>
        <request index="5"  response="011000000000" foes="011110000110"/>
        <request index="6"  response="010000000000" foes="010000000100"/>
        <request index="7"  response="110000111000" foes="110000111100"/>
        <request index="8"  response="110000110011" foes="110000110011"/>
        <request index="9"  response="000000000000" foes="000000100010"/>
        <request index="10" response="000000000000" foes="000111100110"/>
        <request index="11" response="000000011000" foes="000110011110"/>
    </junction>
    <junction id="east" type="dead_end" x="240.00" y="120.00" incLanes="east_out_0" intLanes="" shape="240.00,120.00 240.00,116.80 240.00,120.00"/>
    <junction id="north" type="dead_end" x="120.00" y="240.00" incLanes="north_out_0" intLanes="" shape="120.00,240.00 123.20,240.00 120.00,240.00"/>
    <junction id="south" type="dead_end" x="120.00" y="0.00" incLanes="south_out_0" intLanes="" shape="120.00,0.00 116.80,0.00 120.00,0.00"/>
    <junction id="west" type="dead_end" x="0.00" y="120.00" incLanes="west_out_0" intLanes="" shape="0.00,120.00 0.00,123.20 0.00,120.00"/>

    <connection from="east_in" to="north_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from="east_in" to="west_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from="east_in" to="south_out" fromLane="0" toLane="0" dir="l" state="m"/>
    <connection from="north_in" to="west_out" fromLane="0" toLane="0" dir="r" state="m"/>
    <connection from="north_in" to="south_out" fromLane="0" toLane="0" dir="s" state="m"/>
    <connection from="north_in" to="east_out" fromLane="0" toLane="0" dir="l" state="m"/>
    <connection from="south_in" to="east_out" fromLane="0" toLane="0" dir="r" state="m"/>
    <connection from="south_in" to="north_out" fromLane="0" toLane="0" dir="s" state="m"/>
    <connection from="south_in" to="west_out" fromLane="0" toLane="0" dir="l" state="m"/>
    <connection from="west_in" to="south_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from="west_in" to="east_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from="west_in" to="north_out" fromLane="0" toLane="0" dir="l" state="m"/>

</net>
