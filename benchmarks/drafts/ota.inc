* A two-stage amplifier and an inverter on simple models, for the benches beside this file
.model nch nmos level=1 vto=0.45 kp=280u lambda=0.06 gamma=0.4 cgso=0.3n cgdo=0.3n tox=4n kf=1e-26
.model pch pmos level=1 vto=-0.45 kp=70u lambda=0.08 gamma=0.4 cgso=0.3n cgdo=0.3n tox=4n kf=1e-27
.subckt ota inp inn out vdd vss
ib vdd nb 20u
m8 nb nb vss vss nch w=4u l=1u
m5 tail nb vss vss nch w=8u l=1u
m1 a inn tail vss nch w=10u l=1u
m2 b inp tail vss nch w=10u l=1u
m3 a a vdd vdd pch w=10u l=1u
m4 b a vdd vdd pch w=10u l=1u
m6 out b vdd vdd pch w=60u l=1u
m7 out nb vss vss nch w=24u l=1u
rz b z 1.5k
cc z out 1.5p
.ends
.subckt inv a y vdd vss
mp y a vdd vdd pch w=4u l=0.3u
mn y a vss vss nch w=1.5u l=0.3u
.ends
