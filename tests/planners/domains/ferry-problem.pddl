; The shortest plan takes 3 + 2 + 3 = 8.
(define (problem two-churns)
  (:domain ferry)
  (:objects north south - bank full half - churn)
  (:init (moored north) (waiting full north) (waiting half north))
  (:goal (and (waiting full south) (waiting half south)))
  (:metric minimize (total-time)))
