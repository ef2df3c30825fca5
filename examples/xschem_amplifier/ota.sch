G {}
V {}
S {}
E {}
N 40 -360 200 -360 {}
N 200 -360 400 -360 {}
N 200 -360 200 -330 {}
N 200 -330 200 -300 {}
N 400 -360 400 -330 {}
N 400 -330 400 -300 {}
N 240 -300 280 -300 {}
N 280 -300 360 -300 {}
N 280 -300 280 -250 {}
N 200 -250 280 -250 {}
N 200 -270 200 -250 {}
N 200 -250 200 -230 {}
N 400 -270 400 -250 {}
N 400 -250 400 -230 {}
N 400 -250 480 -250 {}
N 200 -170 200 -150 {}
N 200 -150 300 -150 {}
N 300 -150 400 -150 {}
N 400 -170 400 -150 {}
N 300 -150 300 -130 {}
N 200 -200 320 -200 {}
N 320 -200 400 -200 {}
N 120 -100 140 -100 {}
N 140 -100 260 -100 {}
N 140 -150 140 -100 {}
N 80 -150 140 -150 {}
N 40 -150 80 -150 {}
N 80 -150 80 -130 {}
N 80 -100 80 -70 {}
N 80 -70 80 -40 {}
N 300 -100 300 -70 {}
N 300 -70 300 -40 {}
N 40 -40 80 -40 {}
N 80 -40 300 -40 {}
N 140 -200 160 -200 {}
N 440 -200 480 -200 {}
C {symbols/nmos.sym} 180 -200 0 0 {name=M1 W=4u L=0.5u}
C {symbols/nmos.sym} 420 -200 0 1 {name=M2 W=4u L=0.5u}
C {symbols/pmos.sym} 220 -300 0 1 {name=M3 L=0.5u}
C {symbols/pmos.sym} 380 -300 0 0 {name=M4 L=0.5u}
C {symbols/nmos.sym} 280 -100 0 0 {name=M5 W=8u}
C {symbols/nmos.sym} 100 -100 0 1 {name=M6 W=8u}
C {symbols/port.sym} 140 -200 0 0 {name=p1 lab=inp}
C {symbols/port.sym} 480 -200 0 1 {name=p2 lab=inn}
C {symbols/port.sym} 480 -250 0 1 {name=p3 lab=out}
C {symbols/port.sym} 40 -150 0 0 {name=p4 lab=bias}
C {symbols/port.sym} 40 -360 0 0 {name=p5 lab=vdd}
C {symbols/port.sym} 40 -40 0 0 {name=p6 lab=vss}
C {symbols/label.sym} 320 -200 0 0 {name=p7 lab=vss}
