<nodes>
    <node id="west" x="-200" y="0"/>
    <node id="east" x="600" y="0"/>
    <node id="J1" x="0" y="0" type="traffic_light"/>
    <node id="north1" x="0" y="175"/>
    <node id="south1" x="0" y="-175"/>
    <node id="J2" x="200" y="0" type="traffic_light"/>
    <node id="north2" x="200" y="175"/>
    <node id="south2" x="200" y="-175"/>
    <node id="J3" x="400" y="0" type="traffic_light"/>
    <node id="north3" x="400" y="175"/>
    <node id="south3" x="400" y="-175"/>
</nodes>
