CREATE TABLE sale (
  id INTEGER PRIMARY KEY,
  product_id INTEGER NOT NULL,
  sold_on DATE NOT NULL,
  quantity INTEGER NOT NULL,
  FOREIGN KEY (product_id) REFERENCES product (id)
);

CREATE INDEX sale_by_day ON sale (sold_on);
