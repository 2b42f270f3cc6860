<nodes>
    <node id="A" x="0" y="0"/>
    <node id="B" x="9" y="0"/>
    <node id="west" x="-120" y="0"/>
    <node id="east" x="130" y="0"/>
    <node id="north" x="0" y="120"/>
    <node id="south" x="9" y="-120"/>
</nodes>
