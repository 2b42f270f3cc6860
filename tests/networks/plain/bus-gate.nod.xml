<nodes>
    <node id="west" x="-120" y="0"/>
    <node id="A" x="0" y="0"/>
    <node id="B" x="150" y="0"/>
    <node id="top" x="75" y="120"/>
    <node id="east" x="270" y="0"/>
    <node id="depot" x="150" y="-100"/>
</nodes>
