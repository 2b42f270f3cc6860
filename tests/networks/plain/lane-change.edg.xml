<edges>
    <edge id="west_in" from="west" to="A" numLanes="2" speed="13.89"/>
    <edge id="south_in" from="south" to="A" numLanes="1" speed="13.89"/>
    <edge id="A_B" from="A" to="B" numLanes="2" speed="13.89"/>
    <edge id="east_out" from="B" to="east" numLanes="2" speed="13.89"/>
    <edge id="north_out" from="B" to="north" numLanes="1" speed="13.89"/>
</edges>
