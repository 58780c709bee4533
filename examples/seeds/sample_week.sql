-- One file is one transaction, so nobody ever sees the tables empty.
DELETE FROM sale;
DELETE FROM product;

INSERT INTO product (id, name, price_cents) VALUES
  (1, 'Sourdough loaf', 520),
  (2, 'Croissant', 180),
  (3, 'Rye bread, seeded', 460),
  (4, 'Éclair', 310);

INSERT INTO sale (id, product_id, sold_on, quantity) VALUES
  (1, 1, {d '2026-02-28'}, 31),
  (2, 1, {d '2026-03-02'}, 24),
  (3, 2, {d '2026-03-02'}, 85),
  (4, 3, {d '2026-03-03'}, 12),
  (5, 2, {d '2026-03-03'}, 78),
  (6, 4, {d '2026-03-04'}, 19),
  (7, 1, {d '2026-03-04'}, 27);
