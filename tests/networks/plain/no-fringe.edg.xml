<edges>
    <edge id="A_B" from="A" to="B" numLanes="1" speed="13.89"/>
    <edge id="B_C" from="B" to="C" numLanes="1" speed="13.89"/>
    <edge id="C_D" from="C" to="D" numLanes="1" speed="13.89"/>
    <edge id="D_A" from="D" to="A" numLanes="1" speed="13.89"/>
</edges>
