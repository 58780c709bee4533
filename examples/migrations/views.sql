-- sql-exec: repeatable
DROP VIEW IF EXISTS takings;

CREATE VIEW takings AS
SELECT sale.sold_on, product.name, sale.quantity, sale.quantity * product.price_cents AS cents
FROM sale
JOIN product ON product.id = sale.product_id;
