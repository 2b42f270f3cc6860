<edges>
    <edge id="north_in" from="north" to="ring_north" numLanes="1" speed="13.89" priority="1"/>
    <edge id="north_out" from="ring_north" to="north" numLanes="1" speed="13.89" priority="1"/>
    <edge id="east_in" from="east" to="ring_east" numLanes="1" speed="13.89" priority="1"/>
    <edge id="east_out" from="ring_east" to="east" numLanes="1" speed="13.89" priority="1"/>
    <edge id="south_in" from="south" to="ring_south" numLanes="1" speed="13.89" priority="1"/>
    <edge id="south_out" from="ring_south" to="south" numLanes="1" speed="13.89" priority="1"/>
    <edge id="west_in" from="west" to="ring_west" numLanes="1" speed="13.89" priority="1"/>
    <edge id="west_out" from="ring_west" to="west" numLanes="1" speed="13.89" priority="1"/>
    <edge id="ring_east_north" from="ring_east" to="ring_north" numLanes="1" speed="8.33" priority="2" spreadType="center" shape="25,0 24.52,4.88 23.1,9.57 20.79,13.89 17.68,17.68 13.89,20.79 9.57,23.1 4.88,24.52 0,25"/>
    <edge id="ring_north_west" from="ring_north" to="ring_west" numLanes="1" speed="8.33" priority="2" spreadType="center" shape="0,25 -4.88,24.52 -9.57,23.1 -13.89,20.79 -17.68,17.68 -20.79,13.89 -23.1,9.57 -24.52,4.88 -25,0"/>
    <edge id="ring_west_south" from="ring_west" to="ring_south" numLanes="1" speed="8.33" priority="2" spreadType="center" shape="-25,0 -24.52,-4.88 -23.1,-9.57 -20.79,-13.89 -17.68,-17.68 -13.89,-20.79 -9.57,-23.1 -4.88,-24.52 0,-25"/>
    <edge id="ring_south_east" from="ring_south" to="ring_east" numLanes="1" speed="8.33" priority="2" spreadType="center" shape="0,-25 4.88,-24.52 9.57,-23.1 13.89,-20.79 17.68,-17.68 20.79,-13.89 23.1,-9.57 24.52,-4.88 25,0"/>
    <roundabout nodes="ring_east ring_north ring_west ring_south" edges="ring_east_north ring_north_west ring_west_south ring_south_east"/>
</edges>
