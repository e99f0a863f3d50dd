BEGIN TRANSACTION;
CREATE TABLE audit (
    number INTEGER PRIMARY KEY, dead_letter_id TEXT NOT NULL, at_ms BIGINT NOT NULL,
    actor TEXT NOT NULL, action TEXT NOT NULL, note TEXT NOT NULL);
INSERT INTO "audit" VALUES(1,'dl_6bfd5d197bc5647455e9d3ff',1797730437389,'worker','failed','amount_mismatch: received 100.00 EUR, expected 92.15 EUR: 7.85 EUR too much');
INSERT INTO "audit" VALUES(2,'dl_6bfd5d197bc5647455e9d3ff',1797730443029,'operator','approve','100.00 EUR: Settled with the payer');
INSERT INTO "audit" VALUES(3,'dl_6bfd5d197bc5647455e9d3ff',1797730443338,'worker','resolved','event');
CREATE TABLE dead_letter_records (id TEXT PRIMARY KEY, record TEXT NOT NULL);
INSERT INTO "dead_letter_records" VALUES('dl_6bfd5d197bc5647455e9d3ff','{"schema_version":1,"id":"dl_6bfd5d197bc5647455e9d3ff","reason":"amount_mismatch","message":"received 100.00 EUR, expected 92.15 EUR: 7.85 EUR too much","hint":"If the expected amount is wrong, correct it and replay. Otherwise settle it with the payer, then approve or discard it.","attempts":1,"provider":"stripe","account":"stripe-eu","verified":true,"reference":"quote-rounded","provider_payment_id":"pi_quote-rounded","provider_movement_id":"pi_quote-rounded","kind":"payment","status":"succeeded","event_id":"6bfd5d197bc5647455e9d3ff6c3ffa0c","expected":{"minor":9215,"currency":"EUR","exponent":2},"received":{"minor":10000,"currency":"EUR","exponent":2},"unit_error":false,"blocked_by":null,"callback":{"schema_version":1,"account":"stripe-eu","provider":null,"body":"{\"id\": \"evt_pi_quote-rounded_payment_intent.succeeded\", \"object\": \"event\", \"created\": 1767225600, \"livemode\": true, \"type\": \"payment_intent.succeeded\", \"data\": {\"object\": {\"id\": \"pi_quote-rounded\", \"object\": \"payment_intent\", \"amount\": 10000, \"amount_received\": 10000, \"currency\": \"eur\", \"status\": \"succeeded\", \"metadata\": {\"order_id\": \"quote-rounded\"}}}}","headers":{"stripe-signature":"t=1767225600,v1=7bb9749024626a5ebb4b910177234643e6ab90178de3b3154d9cd37dc0bb8a0a"},"url":null,"method":"POST","route":"payment","received_at":"2026-01-01T00:00:00Z"},"item":null,"truncated":false,"failed_at":"2026-12-20T01:33:57.389000Z","source":{"topic":"payments.raw","partition":0,"offset":4}}');
CREATE TABLE dead_letters (
    id TEXT PRIMARY KEY, state TEXT NOT NULL, reason TEXT NOT NULL, message TEXT NOT NULL,
    provider TEXT, account TEXT, reference TEXT, kind TEXT, event_id TEXT,
    currency TEXT, received_minor BIGINT, expected_currency TEXT, expected_minor BIGINT,
    attempts BIGINT NOT NULL, verified BIGINT NOT NULL, received_at_ms BIGINT NOT NULL,
    failed_at_ms BIGINT NOT NULL, due_at_ms BIGINT, sent BIGINT NOT NULL,
    approval TEXT, resolution TEXT, counted TEXT NOT NULL);
INSERT INTO "dead_letters" VALUES('dl_6bfd5d197bc5647455e9d3ff','resolved','amount_mismatch','received 100.00 EUR, expected 92.15 EUR: 7.85 EUR too much','stripe','stripe-eu','quote-rounded','payment','6bfd5d197bc5647455e9d3ff6c3ffa0c','EUR',10000,'EUR',9215,1,1,1767225600000,1797730437389,NULL,0,NULL,'event','{"payments.raw/0":4}');
CREATE TABLE events (
    number INTEGER PRIMARY KEY, received_at_ms BIGINT NOT NULL, entry TEXT NOT NULL);
INSERT INTO "events" VALUES(1,1767225600000,'[1767225600000,"81eaa87eb3291955b44deabbdee585d6","payment.succeeded","stripe","stripe-eu","paid","pi_paid",[5000,"USD"],null,false,"matched",5000,0,1,1797730434544,581922756]');
INSERT INTO "events" VALUES(2,1767225600000,'[1767225600000,"23164fab09ede7c0f92458821fca6dec","payment.succeeded","stripe","stripe-eu","refunded-in-part","pi_refunded-in-part",[5000,"USD"],null,false,"matched",5000,0,1,1797730435264,745485205]');
INSERT INTO "events" VALUES(3,1767225600000,'[1767225600000,"b8173aea0dbffe9d7a450f784ab54bca","refund.succeeded","stripe","stripe-eu","refunded-in-part","pi_refunded-in-part",[1000,"USD"],null,false,"matched",5000,1000,2,1797730435794,340151161]');
INSERT INTO "events" VALUES(4,1767225600000,'[1767225600000,"0f8c03c7f59613f4b7b964c27ec68e3b","payment.succeeded","stripe","stripe-eu","withdrawn","pi_withdrawn",[5000,"USD"],null,false,"matched",5000,0,1,1797730436468,2237319553]');
INSERT INTO "events" VALUES(5,1767225600000,'[1767225600000,"6bfd5d197bc5647455e9d3ff6c3ffa0c","payment.succeeded","stripe","stripe-eu","quote-rounded","pi_quote-rounded",[10000,"EUR"],null,false,"approved",10000,0,1,1797730443338,3073066463]');
INSERT INTO "events" VALUES(6,1767225600000,'[1767225600000,"4f938d4dd21c1966a706dd47930d2418","refund.succeeded","stripe","stripe-eu","quote-rounded","pi_quote-rounded",[785,"EUR"],null,false,"matched",10000,785,2,1797730444605,3156437846]');
INSERT INTO "events" VALUES(7,1767225600000,'[1767225600000,"59ac1b4f09bda2cb1a0cb832299c614d","payment.succeeded","stripe","stripe-eu","lowered","pi_lowered",[5000,"USD"],null,false,"matched",5000,0,1,1797730444916,2381200664]');
INSERT INTO "events" VALUES(8,1767225600000,'[1767225600000,"287178781a0175d663883714c377c730","refund.succeeded","stripe","stripe-eu","lowered","pi_lowered",[1000,"USD"],null,false,"matched",5000,1000,2,1797730445092,1252624333]');
INSERT INTO "events" VALUES(9,1767225600000,'[1767225600000,"97b6fbe50c93e2474b51f401233d8423","payment.succeeded","stripe","stripe-eu","waived","pi_waived",[8000,"USD"],null,false,"partial",8000,0,1,1797730445760,3157149311]');
INSERT INTO "events" VALUES(10,1767225600000,'[1767225600000,"ddc5f33657b2da829213c882ed74d122","payment.succeeded","stripe","stripe-eu","raised","pi_raised",[5000,"USD"],null,false,"matched",5000,0,1,1797730446244,1430943092]');
INSERT INTO "events" VALUES(11,1767225600000,'[1767225600000,"8dac9fb7520d884d7be7baf1c45668cc","payment.succeeded","stripe","stripe-open","recorded-late","pi_recorded-late",[5000,"USD"],null,false,"unchecked",5000,0,1,1797730447684,2800138747]');
INSERT INTO "events" VALUES(12,1767225600000,'[1767225600000,"b564cd8f9e8c28a97f32d187b8d38a9a","payment.succeeded","stripe","stripe-eu","cancelled","pi_cancelled",[5000,"USD"],null,false,"matched",5000,0,1,1797730448618,556818024]');
INSERT INTO "events" VALUES(13,1767225600000,'[1767225600000,"ef00069f04460f2fc13bf759b42cb96e","refund.succeeded","stripe","stripe-eu","cancelled","pi_cancelled",[5000,"USD"],null,false,"matched",5000,5000,2,1797730448771,657205213]');
INSERT INTO "events" VALUES(14,1767225600000,'[1767225600000,"5a8f7d94339f7acaa120a2b885325112","payment.succeeded","square","square","late-tip","sq_late_tip",[5000,"USD"],null,false,"matched",5000,0,1,1797730448909,1790866548]');
CREATE TABLE orders (
    key TEXT PRIMARY KEY, state TEXT NOT NULL, touched_day BIGINT NOT NULL) WITHOUT ROWID;
INSERT INTO "orders" VALUES('cancelled','{"version":[0,13,1797730448685],"totals":{"USD":[5000,5000,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":2,"history":[1767225600000,1767225600000]}',20807);
INSERT INTO "orders" VALUES('late-tip','{"version":[0,14,1797730448829],"expected":{"amount_minor":5000,"currency":"USD"},"totals":{"USD":[5000,0,0]},"paid":true,"paid_through":["square"],"sequence":1,"history":[1767225600000]}',20807);
INSERT INTO "orders" VALUES('lowered','{"version":[0,6,1797730445443],"expected":{"amount_minor":4000,"currency":"USD"},"totals":{"USD":[5000,1000,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":2,"history":[1767225600000,1767225600000]}',20807);
INSERT INTO "orders" VALUES('paid','{"version":[0,0,1797730425121],"expected":{"amount_minor":5000,"currency":"USD"},"totals":{"USD":[5000,0,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":1,"history":[1767225600000]}',20807);
INSERT INTO "orders" VALUES('quote-rounded','{"version":[0,4,1797730437002],"expected":{"amount_minor":10000,"currency":"USD","fx":{"currency":"EUR","rate":"0.9215","source":null,"captured_at":"2026-01-01T00:00:00Z"}},"refused":{},"totals":{"EUR":[10000,785,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":2,"history":[1767225600000,1767225600000]}',20807);
INSERT INTO "orders" VALUES('raised','{"version":[0,10,1797730446399],"expected":{"amount_minor":6000,"currency":"USD"},"totals":{"USD":[5000,0,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":1,"history":[1767225600000]}',20807);
INSERT INTO "orders" VALUES('recorded-late','{"totals":{"USD":[5000,0,0]},"paid":true,"paid_through":["stripe-open"],"sequence":1,"history":[1767225600000],"version":[0,11,1797730447748],"expected":{"amount_minor":5000,"currency":"USD"}}',20807);
INSERT INTO "orders" VALUES('refunded-in-part','{"version":[0,1,1797730434701],"expected":{"amount_minor":5000,"currency":"USD"},"totals":{"USD":[5000,1000,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":2,"history":[1767225600000,1767225600000]}',20807);
INSERT INTO "orders" VALUES('waived','{"version":[0,8,1797730446015],"expected":{"amount_minor":8000,"currency":"USD","allow_partial":true},"totals":{"USD":[8000,0,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":1,"history":[1767225600000]}',20807);
INSERT INTO "orders" VALUES('withdrawn','{"version":[0,3,1797730436720],"totals":{"USD":[5000,0,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":1,"history":[1767225600000]}',20807);
CREATE TABLE partitions (
    name TEXT PRIMARY KEY, epoch BIGINT NOT NULL, batch BIGINT NOT NULL,
    first_offset BIGINT, next_offset BIGINT, last_record_ms BIGINT, outbox BLOB);
INSERT INTO "partitions" VALUES('payments.expected/0',1,16,14,15,1797730448829,NULL);
INSERT INTO "partitions" VALUES('payments.retry/0',1,3,1,2,1797730447676,NULL);
INSERT INTO "partitions" VALUES('payments.raw/0',1,16,14,15,1797730449009,NULL);
CREATE TABLE payments (
    key TEXT PRIMARY KEY, state TEXT NOT NULL, touched_day BIGINT NOT NULL) WITHOUT ROWID;
INSERT INTO "payments" VALUES('square/sq_late_tip','{"reference":"late-tip","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,0,0]},"paid":true}',20807);
INSERT INTO "payments" VALUES('stripe-eu/pi_cancelled','{"reference":"cancelled","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,5000,0]},"paid":true,"refunds":{"single":{"re_cancelled":5000}}}',20807);
INSERT INTO "payments" VALUES('stripe-eu/pi_lowered','{"reference":"lowered","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,1000,0]},"paid":true,"refunds":{"single":{"re_lowered":1000}}}',20807);
INSERT INTO "payments" VALUES('stripe-eu/pi_paid','{"reference":"paid","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,0,0]},"paid":true}',20807);
INSERT INTO "payments" VALUES('stripe-eu/pi_quote-rounded','{"reference":"quote-rounded","held":{},"seen":{"payment.succeeded":[10000,"EUR"]},"totals":{"EUR":[10000,785,0]},"paid":true,"refunds":{"single":{"re_quote-rounded":785}}}',20807);
INSERT INTO "payments" VALUES('stripe-eu/pi_raised','{"reference":"raised","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,0,0]},"paid":true}',20807);
INSERT INTO "payments" VALUES('stripe-eu/pi_refunded-in-part','{"reference":"refunded-in-part","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,1000,0]},"paid":true,"refunds":{"single":{"re_1":1000}}}',20807);
INSERT INTO "payments" VALUES('stripe-eu/pi_waived','{"reference":"waived","seen":{"payment.succeeded":[8000,"USD"]},"totals":{"USD":[8000,0,0]},"paid":true}',20807);
INSERT INTO "payments" VALUES('stripe-eu/pi_withdrawn','{"reference":"withdrawn","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,0,0]},"paid":true}',20807);
INSERT INTO "payments" VALUES('stripe-eu:refund/re_1','{"seen":{"refund.succeeded":[1000,"USD"]},"part_of":"stripe-eu/pi_refunded-in-part"}',20807);
INSERT INTO "payments" VALUES('stripe-eu:refund/re_cancelled','{"seen":{"refund.succeeded":[5000,"USD"]},"part_of":"stripe-eu/pi_cancelled"}',20807);
INSERT INTO "payments" VALUES('stripe-eu:refund/re_lowered','{"seen":{"refund.succeeded":[1000,"USD"]},"part_of":"stripe-eu/pi_lowered"}',20807);
INSERT INTO "payments" VALUES('stripe-eu:refund/re_quote-rounded','{"seen":{"refund.succeeded":[785,"EUR"]},"part_of":"stripe-eu/pi_quote-rounded"}',20807);
INSERT INTO "payments" VALUES('stripe-open/pi_recorded-late','{"reference":"recorded-late","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,0,0]},"paid":true}',20807);
CREATE TABLE store_info (
    id TEXT NOT NULL, version BIGINT NOT NULL, created_at_ms BIGINT NOT NULL,
    rebuilding BIGINT NOT NULL);
INSERT INTO "store_info" VALUES('7e0613c3a3bf472584395245dedcb959',1,1797730432595,0);
CREATE TABLE tallies (
    bucket_ms BIGINT NOT NULL, provider TEXT NOT NULL, outcome TEXT NOT NULL,
    detail TEXT NOT NULL, count BIGINT NOT NULL,
    PRIMARY KEY (bucket_ms, provider, outcome, detail)) WITHOUT ROWID
;
INSERT INTO "tallies" VALUES(1767225600000,'square','duplicate','',1);
INSERT INTO "tallies" VALUES(1767225600000,'square','event','',1);
INSERT INTO "tallies" VALUES(1767225600000,'square','received','',2);
INSERT INTO "tallies" VALUES(1767225600000,'stripe','dead_letter','',0);
INSERT INTO "tallies" VALUES(1767225600000,'stripe','event','',13);
INSERT INTO "tallies" VALUES(1767225600000,'stripe','received','',13);
CREATE TABLE waiting (
    id TEXT PRIMARY KEY, cause TEXT NOT NULL, provider TEXT NOT NULL, account TEXT NOT NULL,
    reference TEXT, received_at_ms BIGINT NOT NULL, since_ms BIGINT NOT NULL,
    deadline_ms BIGINT NOT NULL, due_at_ms BIGINT, sent BIGINT NOT NULL, expired BIGINT NOT NULL,
    details TEXT NOT NULL);
CREATE INDEX events_by_time ON events (received_at_ms, number);
CREATE INDEX waiting_due ON waiting (due_at_ms) WHERE due_at_ms IS NOT NULL;
CREATE INDEX waiting_sent ON waiting (due_at_ms) WHERE sent = 1;
CREATE INDEX waiting_deadlines ON waiting (deadline_ms) WHERE expired = 0;
CREATE INDEX waiting_by_reference ON waiting (reference);
CREATE INDEX waiting_by_cause ON waiting (cause, since_ms);
CREATE INDEX dead_letters_by_time ON dead_letters (received_at_ms, id);
CREATE INDEX dead_letters_by_state ON dead_letters (state, reason);
CREATE INDEX dead_letters_by_reference ON dead_letters (reference);
CREATE INDEX dead_letters_due ON dead_letters (due_at_ms) WHERE due_at_ms IS NOT NULL;
CREATE INDEX dead_letters_sent ON dead_letters (due_at_ms) WHERE sent = 1;
CREATE INDEX audit_by_dead_letter ON audit (dead_letter_id);
COMMIT;
