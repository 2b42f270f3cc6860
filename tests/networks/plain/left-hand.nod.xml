<nodes>
    <node id="centre" x="0" y="0" type="priority"/>
    <node id="north" x="0" y="120"/>
    <node id="east" x="120" y="0"/>
    <node id="south" x="0" y="-120"/>
    <node id="west" x="-120" y="0"/>
</nodes>
