SELECT name, SUM(quantity) AS sold, SUM(cents) AS cents
FROM takings
WHERE sold_on >= ${since:literal}
GROUP BY name
ORDER BY SUM(cents) DESC;
