<edges>
    <edge id="east_in" from="east" to="centre" numLanes="3" speed="13.89" priority="2">
        <lane index="0" allow="pedestrian" width="2"/>
        <lane index="1" allow="bus"/>
        <lane index="2" disallow="pedestrian"/>
    </edge>
    <edge id="east_out" from="centre" to="east" numLanes="3" speed="13.89" priority="2">
        <lane index="0" allow="pedestrian" width="2"/>
        <lane index="1" allow="bus"/>
        <lane index="2" disallow="pedestrian"/>
    </edge>
    <edge id="west_in" from="west" to="centre" numLanes="3" speed="13.89" priority="2">
        <lane index="0" allow="pedestrian" width="2"/>
        <lane index="1" allow="bus"/>
        <lane index="2" disallow="pedestrian"/>
    </edge>
    <edge id="west_out" from="centre" to="west" numLanes="3" speed="13.89" priority="2">
        <lane index="0" allow="pedestrian" width="2"/>
        <lane index="1" allow="bus"/>
        <lane index="2" disallow="pedestrian"/>
    </edge>
    <edge id="south_in" from="south" to="centre" numLanes="1" speed="13.89" sidewalkWidth="2" disallow="pedestrian" priority="1"/>
    <edge id="south_out" from="centre" to="south" numLanes="1" speed="13.89" sidewalkWidth="2" disallow="pedestrian" priority="1"/>
    <edge id="path" from="centre" to="park" numLanes="1" speed="5" allow="pedestrian bicycle"/>
</edges>
