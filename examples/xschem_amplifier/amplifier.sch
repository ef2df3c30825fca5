G {}
V {}
S {}
E {}
N 60 -340 60 -150 {}
N 60 -340 340 -340 {}
N 340 -340 370 -340 {}
N 340 -340 340 -320 {}
N 340 -260 340 -250 {}
N 370 -340 370 -250 {}
N 160 -220 300 -220 {}
N 160 -220 160 -150 {}
N 280 -180 300 -180 {}
N 280 -180 280 -120 {}
N 280 -120 440 -120 {}
N 440 -200 440 -120 {}
N 420 -200 440 -200 {}
N 440 -200 500 -200 {}
N 500 -200 500 -150 {}
N 370 -150 370 -60 {}
N 60 -90 60 -60 {}
N 160 -90 160 -60 {}
N 500 -90 500 -60 {}
N 60 -60 160 -60 {}
N 160 -60 370 -60 {}
N 370 -60 500 -60 {}
C {ota.sym} 360 -200 0 0 {name=X1}
C {symbols/voltage.sym} 60 -120 0 0 {name=VDD value="\{supply\}"}
C {symbols/voltage.sym} 160 -120 0 0 {name=VIN value="dc 1.1 ac 1"}
C {symbols/current.sym} 340 -290 0 1 {name=IB value="\{i_bias\}"}
C {symbols/capacitor.sym} 500 -120 0 0 {name=CL value=2p}
C {symbols/label.sym} 60 -340 0 0 {name=p1 lab=vdd}
C {symbols/label.sym} 160 -220 0 0 {name=p2 lab=in}
C {symbols/label.sym} 500 -200 0 1 {name=p3 lab=out}
C {symbols/label.sym} 60 -60 0 0 {name=p4 lab=0}
C {symbols/code.sym} 600 -340 0 0 {name=BENCH value="
.param supply=1.8 i_bias=10u
.include models.lib
.op
.ac dec 20 1k 1g
"}
