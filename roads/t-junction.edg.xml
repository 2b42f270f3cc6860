<edges>
    <edge id="east_in" from="east" to="centre" numLanes="1" speed="13.89" priority="2"/>
    <edge id="east_out" from="centre" to="east" numLanes="1" speed="13.89" priority="2"/>
    <edge id="south_in" from="south" to="centre" numLanes="1" speed="13.89" priority="1"/>
    <edge id="south_out" from="centre" to="south" numLanes="1" speed="13.89" priority="1"/>
    <edge id="west_in" from="west" to="centre" numLanes="1" speed="13.89" priority="2"/>
    <edge id="west_out" from="centre" to="west" numLanes="1" speed="13.89" priority="2"/>
</edges>
