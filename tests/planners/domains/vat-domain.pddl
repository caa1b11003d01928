; A vat that may be filled only while it is not dirty: a negative condition and a conditional effect.
(define (domain vat)
  (:requirements :typing :durative-actions :negative-preconditions :conditional-effects)
  (:types vat)
  (:predicates (dirty ?v - vat) (cold ?v - vat) (filled ?v - vat) (fresh ?v - vat))
  (:durative-action rinse
    :parameters (?v - vat)
    :duration (= ?duration 1)
    :condition (at start (dirty ?v))
    :effect (at end (not (dirty ?v))))
  (:durative-action fill
    :parameters (?v - vat)
    :duration (= ?duration 2)
    :condition (at start (not (dirty ?v)))
    :effect (and (at end (filled ?v))
                 (at end (not (cold ?v)))
                 (when (at end (cold ?v)) (at end (fresh ?v))))))
