<nodes>
    <node id="A" x="0" y="0"/>
    <node id="B" x="150" y="0"/>
    <node id="C" x="150" y="150"/>
    <node id="D" x="0" y="150"/>
</nodes>
