<edges>
    <edge id="north1_in" from="north1" to="J1" numLanes="1" speed="13.89" priority="1"/>
    <edge id="north1_out" from="J1" to="north1" numLanes="1" speed="13.89" priority="1"/>
    <edge id="south1_in" from="south1" to="J1" numLanes="1" speed="13.89" priority="1"/>
    <edge id="south1_out" from="J1" to="south1" numLanes="1" speed="13.89" priority="1"/>
    <edge id="north2_in" from="north2" to="J2" numLanes="1" speed="13.89" priority="1"/>
    <edge id="north2_out" from="J2" to="north2" numLanes="1" speed="13.89" priority="1"/>
    <edge id="south2_in" from="south2" to="J2" numLanes="1" speed="13.89" priority="1"/>
    <edge id="south2_out" from="J2" to="south2" numLanes="1" speed="13.89" priority="1"/>
    <edge id="north3_in" from="north3" to="J3" numLanes="1" speed="13.89" priority="1"/>
    <edge id="north3_out" from="J3" to="north3" numLanes="1" speed="13.89" priority="1"/>
    <edge id="south3_in" from="south3" to="J3" numLanes="1" speed="13.89" priority="1"/>
    <edge id="south3_out" from="J3" to="south3" numLanes="1" speed="13.89" priority="1"/>
    <edge id="west_in" from="west" to="J1" numLanes="3" speed="13.89" priority="2">
        <split pos="0" lanes="0 1"/>
        <split pos="-70" lanes="0 1 2" id="west_in_widens" idBefore="west_in" idAfter="west_in_turning"/>
    </edge>
    <edge id="J1_J2" from="J1" to="J2" numLanes="3" speed="13.89" priority="2">
        <split pos="0" lanes="0 1"/>
        <split pos="-70" lanes="0 1 2" id="J1_J2_widens" idBefore="J1_J2" idAfter="J1_J2_turning"/>
    </edge>
    <edge id="J2_J3" from="J2" to="J3" numLanes="3" speed="13.89" priority="2">
        <split pos="0" lanes="0 1"/>
        <split pos="-70" lanes="0 1 2" id="J2_J3_widens" idBefore="J2_J3" idAfter="J2_J3_turning"/>
    </edge>
    <edge id="east_out" from="J3" to="east" numLanes="2" speed="13.89" priority="2"/>
    <edge id="east_in" from="east" to="J3" numLanes="3" speed="13.89" priority="2">
        <split pos="0" lanes="0 1"/>
        <split pos="-70" lanes="0 1 2" id="east_in_widens" idBefore="east_in" idAfter="east_in_turning"/>
    </edge>
    <edge id="J3_J2" from="J3" to="J2" numLanes="3" speed="13.89" priority="2">
        <split pos="0" lanes="0 1"/>
        <split pos="-70" lanes="0 1 2" id="J3_J2_widens" idBefore="J3_J2" idAfter="J3_J2_turning"/>
    </edge>
    <edge id="J2_J1" from="J2" to="J1" numLanes="3" speed="13.89" priority="2">
        <split pos="0" lanes="0 1"/>
        <split pos="-70" lanes="0 1 2" id="J2_J1_widens" idBefore="J2_J1" idAfter="J2_J1_turning"/>
    </edge>
    <edge id="west_out" from="J1" to="west" numLanes="2" speed="13.89" priority="2"/>
</edges>
