<connections>
    <connection from="west_in" to="A_B" fromLane="0" toLane="0"/>
    <connection from="west_in" to="A_B" fromLane="1" toLane="1"/>
    <connection from="south_in" to="A_B" fromLane="0" toLane="0"/>
    <connection from="A_B" to="east_out" fromLane="0" toLane="0"/>
    <connection from="A_B" to="east_out" fromLane="1" toLane="1"/>
    <connection from="A_B" to="north_out" fromLane="1" toLane="0"/>
</connections>
