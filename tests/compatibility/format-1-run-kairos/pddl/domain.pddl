; Dairy production, quarantine and transport, by lots. Written by dairyplan.
;
; A lot is one day's run, and a parcel is a part of it that stays together: a load, or the input
; of another run. The problem fixes their sizes: cheese-q80-lot3 is 80 tonnes of cheese, and
; cheese-q21_168-lot3-1 is 21.168 of them. Lines, vehicles, routes and days are for the planner.

(define (domain dairy-lots)
  (:requirements :strips :typing :fluents :durative-actions :timed-initial-literals)

  (:types site production-line vehicle lot parcel lot-state)

  (:constants on-hold released - lot-state)

  (:predicates
    ; Where things are. A site's yard is a lot that is always released there.
    (parcel-in ?x - parcel ?lot - lot)
    (lot-at ?lot - lot ?s - site ?state - lot-state)
    (yard-of ?yard - lot ?s - site)

    ; What is free.
    (line-idle ?s - site ?line - production-line)
    (parked ?v - vehicle ?s - site)

    ; The calendar. No action changes these.
    (may-make ?lot - lot)
    (may-use ?x - parcel)

    ; Recipes. Where a lot needs no input, it has a parcel of raw material, which is at every site.
    (input-of ?x - parcel ?lot - lot)
    (comes-out-as ?lot - lot ?state - lot-state)

    ; What is large enough, and what leads where.
    (can-make ?line - production-line ?s - site ?lot - lot)
    (can-carry ?v - vehicle ?from - site ?x - parcel)
    (may-lie-in ?x - parcel ?lot - lot ?s - site)
    (share-lane ?from - site ?to - site ?x - parcel)
    (send-lane ?from - site ?to - site ?x - parcel))

  (:functions
    (total-cost)
    (run-cost ?s - site ?lot - lot)
    (trip-cost ?v - vehicle ?to - site)
    (quarantine-days ?lot - lot)
    (travel-days ?from - site ?to - site))

  ; One day's run makes a lot, out of a parcel of each input.
  (:durative-action produce
    :parameters (?s - site ?lot - lot ?line - production-line ?state - lot-state
                 ?x - parcel ?in - lot)
    :duration (= ?duration 1)
    :condition (and
      (at start (can-make ?line ?s ?lot))
      (at start (comes-out-as ?lot ?state))
      (at start (input-of ?x ?lot))
      (at start (may-lie-in ?x ?in ?s))
      (at start (parcel-in ?x ?in))
      (at start (lot-at ?in ?s released))
      (at start (may-use ?x))
      (at start (may-make ?lot))
      (over all (may-make ?lot))
      (at start (line-idle ?s ?line)))
    :effect (and
      (at start (not (line-idle ?s ?line)))
      (at start (not (parcel-in ?x ?in)))
      (at start (increase (total-cost) (run-cost ?s ?lot)))
      (at end (lot-at ?lot ?s ?state))
      (at end (line-idle ?s ?line))))

  ; A lot matures or waits for the laboratory. This occupies nothing, so production goes on.
  (:durative-action quarantine
    :parameters (?s - site ?lot - lot)
    :duration (= ?duration (quarantine-days ?lot))
    :condition (and
      (over all (may-make ?lot))
      (at start (lot-at ?lot ?s on-hold)))
    :effect (and
      (at start (not (lot-at ?lot ?s on-hold)))
      (at end (lot-at ?lot ?s released))))

  ; A trip to a site with a demand or an order.
  (:durative-action send
    :parameters (?v - vehicle ?from - site ?to - site
                 ?x - parcel ?in - lot ?yard - lot)
    :duration (= ?duration (travel-days ?from ?to))
    :condition (and
      (at start (can-carry ?v ?from ?x))
      (at start (send-lane ?from ?to ?x))
      (at start (yard-of ?yard ?to))
      (at start (may-lie-in ?x ?in ?from))
      (at start (parcel-in ?x ?in))
      (at start (lot-at ?in ?from released))
      (at start (may-use ?x))
      (over all (may-use ?x))
      (at start (parked ?v ?from)))
    :effect (and
      (at start (not (parked ?v ?from)))
      (at start (not (parcel-in ?x ?in)))
      (at start (increase (total-cost) (trip-cost ?v ?to)))
      (at end (parcel-in ?x ?yard))
      (at end (parked ?v ?from))))

  ; A trip to any other site, where the parcel is used or goes on.
  (:durative-action share
    :parameters (?v - vehicle ?from - site ?to - site
                 ?x - parcel ?in - lot ?yard - lot)
    :duration (= ?duration (travel-days ?from ?to))
    :condition (and
      (at start (can-carry ?v ?from ?x))
      (at start (share-lane ?from ?to ?x))
      (at start (yard-of ?yard ?to))
      (at start (may-lie-in ?x ?in ?from))
      (at start (parcel-in ?x ?in))
      (at start (lot-at ?in ?from released))
      (at start (may-use ?x))
      (over all (may-use ?x))
      (at start (parked ?v ?from)))
    :effect (and
      (at start (not (parked ?v ?from)))
      (at start (not (parcel-in ?x ?in)))
      (at start (increase (total-cost) (trip-cost ?v ?to)))
      (at end (parcel-in ?x ?yard))
      (at end (parked ?v ?from))))
)
