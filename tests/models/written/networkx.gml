graph [
  node [
    id 0
    label "K&#246;ln &#38; &#34;Bonn&#34;"
  ]
  node [
    id 1
    label "Paris"
  ]
  node [
    id 2
    label "New York"
  ]
  node [
    id 3
    label "Rome"
  ]
  edge [
    source 0
    target 1
    latency 50.0
    delay 2.0
    capacity 1.0
    bandwidth 12.0
  ]
  edge [
    source 1
    target 2
    latency 2.0
    delay NAN
    capacity +INF
    bandwidth NAN
  ]
  edge [
    source 2
    target 3
    dist 600.0
    capacity 6.0
  ]
]
