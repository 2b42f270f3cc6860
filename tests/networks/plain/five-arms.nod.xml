<nodes>
    <node id="centre" x="0" y="0" type="traffic_light"/>
    <node id="a" x="120" y="0"/>
    <node id="b" x="37.08" y="114.13"/>
    <node id="c" x="-97.08" y="70.53"/>
    <node id="d" x="-97.08" y="-70.53"/>
    <node id="e" x="37.08" y="-114.13"/>
</nodes>
