; p. Written by dairyplan.
;
; Time is in days.

(define (problem plan-p)
  (:domain dairy-lots)

  (:objects
    dairy - site
    shop - site
    line_milk - production-line
    dairy-van-1 - vehicle
    milk-q5-lot1 - lot
    yard_dairy yard_shop every-site - lot
    milk-q5-lot1-1 - parcel
    raw-0 raw-1 - parcel
  )

  (:init
    ; Sites and their yards
    (yard-of yard_dairy dairy) (lot-at yard_dairy dairy released)
    (lot-at every-site dairy released)
    (yard-of yard_shop shop) (lot-at yard_shop shop released) (lot-at every-site shop released)

    ; Lines and vehicles
    (line-idle dairy line_milk)
    (parked dairy-van-1 dairy)

    ; Routes
    (= (travel-days dairy shop) 1)

    ; Lots, and the lines that are large enough
    (can-make line_milk dairy milk-q5-lot1) (input-of raw-1 milk-q5-lot1)
    (comes-out-as milk-q5-lot1 released)

    ; Parcels, their routes, and the vehicles that hold them
    (parcel-in milk-q5-lot1-1 milk-q5-lot1) (may-lie-in milk-q5-lot1-1 milk-q5-lot1 dairy)
    (may-lie-in milk-q5-lot1-1 yard_shop shop) (send-lane dairy shop milk-q5-lot1-1)
    (can-carry dairy-van-1 dairy milk-q5-lot1-1)

    ; Raw material, for runs and trips that take fewer parcels than others
    (parcel-in raw-0 every-site) (parcel-in raw-1 every-site)
    (may-lie-in raw-1 every-site dairy)

    ; Prices
    (= (total-cost) 0)
    (= (run-cost dairy milk-q5-lot1) 3)
    (= (trip-cost dairy-van-1 shop) 9)

    ; Every other number is zero: some planners refuse an undefined one
    (= (quarantine-days milk-q5-lot1) 0) (= (quarantine-days yard_dairy) 0)
    (= (quarantine-days yard_shop) 0) (= (quarantine-days every-site) 0)
    (= (travel-days dairy dairy) 0) (= (travel-days shop dairy) 0) (= (travel-days shop shop) 0)
    (= (run-cost dairy yard_dairy) 0) (= (run-cost dairy yard_shop) 0)
    (= (run-cost dairy every-site) 0) (= (run-cost shop milk-q5-lot1) 0)
    (= (run-cost shop yard_dairy) 0) (= (run-cost shop yard_shop) 0)
    (= (run-cost shop every-site) 0)
    (= (trip-cost dairy-van-1 dairy) 0)
  )

  (:goal (and
    (parcel-in milk-q5-lot1-1 yard_shop)
  ))

  (:metric minimize (total-cost))
)
