SELECT sold_on, COUNT(*) AS products, SUM(cents) AS cents
FROM takings
WHERE sold_on >= ${since:literal}
GROUP BY sold_on
ORDER BY sold_on;
