; A plan for p. Quantities are tonnes; time 0 is the start of day 1.
0: (produce dairy milk 5) [1]
1.001: (send dairy-van-1 dairy shop milk 5) [1]
