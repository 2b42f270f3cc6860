<nodes>
    <node id="west" x="-120" y="0"/>
    <node id="A" x="0" y="0"/>
    <node id="B" x="100" y="0"/>
    <node id="east" x="220" y="0"/>
    <node id="south" x="0" y="-120"/>
    <node id="north" x="100" y="120"/>
</nodes>
