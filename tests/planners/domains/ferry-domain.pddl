; A ferry that crosses a river with one churn at a time. Every planner can read it.
(define (domain ferry)
  (:requirements :typing :durative-actions)
  (:types bank churn)
  (:predicates (moored ?b - bank) (waiting ?c - churn ?b - bank))
  (:durative-action sail
    :parameters (?from ?to - bank)
    :duration (= ?duration 2)
    :condition (at start (moored ?from))
    :effect (and (at start (not (moored ?from))) (at end (moored ?to))))
  (:durative-action carry
    :parameters (?c - churn ?from ?to - bank)
    :duration (= ?duration 3)
    :condition (and (at start (moored ?from)) (at start (waiting ?c ?from)))
    :effect (and (at start (not (moored ?from))) (at start (not (waiting ?c ?from)))
                 (at end (moored ?to)) (at end (waiting ?c ?to)))))
