<edges>
    <edge id="west_in" from="west" to="A" numLanes="1" speed="13.89" priority="2"/>
    <edge id="west_out" from="A" to="west" numLanes="1" speed="13.89" priority="2"/>
    <edge id="north_in" from="north" to="A" numLanes="1" speed="13.89" priority="1"/>
    <edge id="north_out" from="A" to="north" numLanes="1" speed="13.89" priority="1"/>
    <edge id="east_in" from="east" to="B" numLanes="1" speed="13.89" priority="2"/>
    <edge id="east_out" from="B" to="east" numLanes="1" speed="13.89" priority="2"/>
    <edge id="south_in" from="south" to="B" numLanes="1" speed="13.89" priority="1"/>
    <edge id="south_out" from="B" to="south" numLanes="1" speed="13.89" priority="1"/>
    <edge id="A_B" from="A" to="B" numLanes="1" speed="13.89" priority="2" length="0.1"/>
    <edge id="B_A" from="B" to="A" numLanes="1" speed="13.89" priority="2" length="0.1"/>
</edges>
