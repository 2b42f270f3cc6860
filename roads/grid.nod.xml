<nodes>
    <node id="A1" x="0" y="0" type="traffic_light"/>
    <node id="A2" x="0" y="175" type="traffic_light"/>
    <node id="A3" x="0" y="350" type="traffic_light"/>
    <node id="B1" x="175" y="0" type="traffic_light"/>
    <node id="B2" x="175" y="175" type="traffic_light"/>
    <node id="B3" x="175" y="350" type="traffic_light"/>
    <node id="C1" x="350" y="0" type="traffic_light"/>
    <node id="C2" x="350" y="175" type="traffic_light"/>
    <node id="C3" x="350" y="350" type="traffic_light"/>
    <node id="north1" x="0" y="525"/>
    <node id="south1" x="0" y="-175"/>
    <node id="west1" x="-175" y="0"/>
    <node id="east1" x="525" y="0"/>
    <node id="north2" x="175" y="525"/>
    <node id="south2" x="175" y="-175"/>
    <node id="west2" x="-175" y="175"/>
    <node id="east2" x="525" y="175"/>
    <node id="north3" x="350" y="525"/>
    <node id="south3" x="350" y="-175"/>
    <node id="west3" x="-175" y="350"/>
    <node id="east3" x="525" y="350"/>
</nodes>
