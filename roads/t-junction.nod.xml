<nodes>
    <node id="centre" x="0" y="0" type="priority"/>
    <node id="east" x="200" y="0"/>
    <node id="south" x="0" y="-200"/>
    <node id="west" x="-200" y="0"/>
</nodes>
