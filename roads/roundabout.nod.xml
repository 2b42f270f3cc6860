<nodes>
    <node id="ring_north" x="0" y="25" type="priority"/>
    <node id="ring_east" x="25" y="0" type="priority"/>
    <node id="ring_south" x="0" y="-25" type="priority"/>
    <node id="ring_west" x="-25" y="0" type="priority"/>
    <node id="north" x="0" y="210"/>
    <node id="east" x="210" y="0"/>
    <node id="south" x="0" y="-210"/>
    <node id="west" x="-210" y="0"/>
</nodes>
