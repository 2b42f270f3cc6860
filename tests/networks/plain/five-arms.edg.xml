<edges>
    <edge id="a_in" from="a" to="centre" numLanes="1" speed="13.89"/>
    <edge id="a_out" from="centre" to="a" numLanes="1" speed="13.89"/>
    <edge id="b_in" from="b" to="centre" numLanes="1" speed="13.89"/>
    <edge id="b_out" from="centre" to="b" numLanes="1" speed="13.89"/>
    <edge id="c_in" from="c" to="centre" numLanes="1" speed="13.89"/>
    <edge id="c_out" from="centre" to="c" numLanes="1" speed="13.89"/>
    <edge id="d_in" from="d" to="centre" numLanes="1" speed="13.89"/>
    <edge id="d_out" from="centre" to="d" numLanes="1" speed="13.89"/>
    <edge id="e_in" from="e" to="centre" numLanes="1" speed="13.89"/>
    <edge id="e_out" from="centre" to="e" numLanes="1" speed="13.89"/>
</edges>
