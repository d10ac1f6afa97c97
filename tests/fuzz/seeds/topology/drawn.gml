Creator "yEd"
graph [ directed 1
node [ id 0
LabelGraphics [ text "K&#246;ln" ]
graphics [ x 1.5
fill "#FF0000"
Line [ point [ x 0 ] ] ]
label "" ]
node [ label ""
LabelGraphics [ text "R&amp;D [1]" ]
graphics [ x 1.5
fill "#FF0000"
Line [ point [ x 0 ] ] ]
id 1 ]
node [ label ""
graphics [ x 1.5
fill "#FF0000"
Line [ point [ x 0 ] ] ]
id 2
LabelGraphics [ text "New York" ] ]
edge [ bandwidth ""
latency ""
dist "393 km"
directed 0
delay ""
LinkSpeedRaw 1000000000
capacity ""
distance 77
source 0
target 1
weight 3 ]
edge [ delay "5630e-6 sec"
capacity "125.0 MB/s"
distance 77
source 1
weight 3
rate ""
target 2 ]
edge [ dist "1764000 metres"
delay ""
latency ""
source 2
weight 3
bandwidth "1.0 MB/s"
rate ""
target 0 ] ]
