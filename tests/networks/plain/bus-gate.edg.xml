<edges>
    <edge id="west_in" from="west" to="A" numLanes="1" speed="13.89"/>
    <edge id="gate" from="A" to="B" numLanes="1" speed="13.89" allow="bus"/>
    <edge id="up" from="A" to="top" numLanes="1" speed="13.89"/>
    <edge id="down" from="top" to="B" numLanes="1" speed="13.89"/>
    <edge id="east_out" from="B" to="east" numLanes="1" speed="13.89"/>
    <edge id="depot_out" from="B" to="depot" numLanes="1" speed="13.89" allow="bus"/>
</edges>
