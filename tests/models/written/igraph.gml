Creator "igraph version 0.10.2 Thu Dec 24 10:30:44 2026"
Version 1
graph
[
  directed 0
  node
  [
    id 0
    name "Köln &amp; &quot;Bonn&quot;"
  ]
  node
  [
    id 1
    name "Paris"
  ]
  node
  [
    id 2
    name "New York"
  ]
  node
  [
    id 3
    name "Rome"
  ]
  edge
  [
    source 1
    target 0
    latency 50
    delay 2
    capacity 1
    bandwidth 12
  ]
  edge
  [
    source 2
    target 1
    latency 2
    capacity Inf
  ]
  edge
  [
    source 3
    target 2
    capacity 6
    dist 600
  ]
]
