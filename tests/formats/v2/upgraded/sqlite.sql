BEGIN TRANSACTION;
CREATE TABLE audit (
    number INTEGER PRIMARY KEY, dead_letter_id TEXT NOT NULL, at_ms BIGINT NOT NULL,
    actor TEXT NOT NULL, action TEXT NOT NULL, note TEXT NOT NULL);
INSERT INTO "audit" VALUES(1,'dl_6bfd5d197bc5647455e9d3ff',1797730441904,'worker','failed','amount_mismatch: received 100.00 EUR, expected 92.15 EUR: 7.85 EUR too much');
INSERT INTO "audit" VALUES(2,'dl_6bfd5d197bc5647455e9d3ff',1797730446701,'operator','approve','100.00 EUR: Settled with the payer');
INSERT INTO "audit" VALUES(3,'dl_6bfd5d197bc5647455e9d3ff',1797730446978,'worker','resolved','event');
INSERT INTO "audit" VALUES(4,'dl_828d6dba67d8b55fb3cf6a9c',1797730448806,'worker','failed','amount_mismatch: received 40.00 USD, expected 50.00 USD: 10.00 USD too little');
INSERT INTO "audit" VALUES(5,'dl_66dbc04a89f7b10892a1ebb7',1797730449027,'worker','failed','overpaid: received 50.00 USD, but 50.00 USD was paid already');
INSERT INTO "audit" VALUES(6,'dl_bd7aa7d0e6780d3cc21c32cc',1797730449287,'worker','failed','amount_mismatch: received 40.00 USD, expected 50.00 USD: 10.00 USD too little');
INSERT INTO "audit" VALUES(7,'dl_828d6dba67d8b55fb3cf6a9c',1797730472085,'operator','approve','40.00 USD: Settled with the payer');
INSERT INTO "audit" VALUES(8,'dl_828d6dba67d8b55fb3cf6a9c',1797730472229,'worker','resolved','event');
CREATE TABLE bodies (id TEXT PRIMARY KEY, envelope TEXT NOT NULL);
CREATE TABLE dead_letter_records (id TEXT PRIMARY KEY, record TEXT NOT NULL);
INSERT INTO "dead_letter_records" VALUES('dl_6bfd5d197bc5647455e9d3ff','{"schema_version":1,"id":"dl_6bfd5d197bc5647455e9d3ff","reason":"amount_mismatch","message":"received 100.00 EUR, expected 92.15 EUR: 7.85 EUR too much","hint":"If the expected amount is wrong, correct it and replay. Otherwise settle it with the payer, then approve or discard it.","attempts":1,"provider":"stripe","account":"stripe-eu","verified":true,"reference":"quote-rounded","provider_payment_id":"pi_quote-rounded","provider_movement_id":"pi_quote-rounded","kind":"payment","status":"succeeded","event_id":"6bfd5d197bc5647455e9d3ff6c3ffa0c","expected":{"minor":9215,"currency":"EUR","exponent":2},"received":{"minor":10000,"currency":"EUR","exponent":2},"unit_error":false,"blocked_by":null,"callback":{"schema_version":1,"account":"stripe-eu","provider":null,"body":"{\"id\": \"evt_pi_quote-rounded_payment_intent.succeeded\", \"object\": \"event\", \"created\": 1767225600, \"livemode\": true, \"type\": \"payment_intent.succeeded\", \"data\": {\"object\": {\"id\": \"pi_quote-rounded\", \"object\": \"payment_intent\", \"amount\": 10000, \"amount_received\": 10000, \"currency\": \"eur\", \"status\": \"succeeded\", \"metadata\": {\"order_id\": \"quote-rounded\"}}}}","headers":{"stripe-signature":"t=1767225600,v1=7bb9749024626a5ebb4b910177234643e6ab90178de3b3154d9cd37dc0bb8a0a"},"url":null,"method":"POST","route":"payment","received_at":"2026-01-01T00:00:00Z"},"item":null,"truncated":false,"failed_at":"2026-12-20T01:34:01.904000Z","source":{"topic":"payments.raw","partition":0,"offset":4}}');
INSERT INTO "dead_letter_records" VALUES('dl_828d6dba67d8b55fb3cf6a9c','{"schema_version":1,"id":"dl_828d6dba67d8b55fb3cf6a9c","reason":"amount_mismatch","message":"received 40.00 USD, expected 50.00 USD: 10.00 USD too little","hint":"If the expected amount is wrong, correct it and replay. Otherwise settle it with the payer, then approve or discard it.","attempts":1,"provider":"stripe","account":"stripe-eu","verified":true,"reference":"approved-after","provider_payment_id":"pi_approved-after","provider_movement_id":"pi_approved-after","kind":"payment","status":"succeeded","event_id":"828d6dba67d8b55fb3cf6a9cb7252cde","expected":{"minor":5000,"currency":"USD","exponent":2},"received":{"minor":4000,"currency":"USD","exponent":2},"unit_error":false,"blocked_by":null,"callback":{"schema_version":1,"account":"stripe-eu","provider":null,"body":"{\"id\": \"evt_pi_approved-after_payment_intent.succeeded\", \"object\": \"event\", \"created\": 1767225600, \"livemode\": true, \"type\": \"payment_intent.succeeded\", \"data\": {\"object\": {\"id\": \"pi_approved-after\", \"object\": \"payment_intent\", \"amount\": 4000, \"amount_received\": 4000, \"currency\": \"usd\", \"status\": \"succeeded\", \"metadata\": {\"order_id\": \"approved-after\"}}}}","headers":{"stripe-signature":"t=1767225600,v1=79965d6ff0b48405e0b3fb3ed7500f4a5171f8d54a2f479f2bafa7314ce81ec4"},"url":null,"method":"POST","route":"payment","received_at":"2026-01-01T00:00:00Z"},"item":null,"truncated":false,"failed_at":"2026-12-20T01:34:08.806000Z","source":{"topic":"payments.raw","partition":0,"offset":9}}');
INSERT INTO "dead_letter_records" VALUES('dl_66dbc04a89f7b10892a1ebb7','{"schema_version":1,"id":"dl_66dbc04a89f7b10892a1ebb7","reason":"overpaid","message":"received 50.00 USD, but 50.00 USD was paid already","hint":"Refund the extra payment at the provider and discard this, or approve it.","attempts":1,"provider":"stripe","account":"stripe-eu","verified":true,"reference":"twice","provider_payment_id":"pi_twice_extra","provider_movement_id":"pi_twice_extra","kind":"payment","status":"succeeded","event_id":"66dbc04a89f7b10892a1ebb70c34dcaa","expected":{"minor":5000,"currency":"USD","exponent":2},"received":{"minor":5000,"currency":"USD","exponent":2},"unit_error":false,"blocked_by":null,"callback":{"schema_version":1,"account":"stripe-eu","provider":null,"body":"{\"id\": \"evt_pi_twice_extra_payment_intent.succeeded\", \"object\": \"event\", \"created\": 1767225600, \"livemode\": true, \"type\": \"payment_intent.succeeded\", \"data\": {\"object\": {\"id\": \"pi_twice_extra\", \"object\": \"payment_intent\", \"amount\": 5000, \"amount_received\": 5000, \"currency\": \"usd\", \"status\": \"succeeded\", \"metadata\": {\"order_id\": \"twice\"}}}}","headers":{"stripe-signature":"t=1767225600,v1=0d031bc65403efbd95248deeb40ecd1a69d1c8f0ddef023f848b9300394193e3"},"url":null,"method":"POST","route":"payment","received_at":"2026-01-01T00:00:00Z"},"item":null,"truncated":false,"failed_at":"2026-12-20T01:34:09.027000Z","source":{"topic":"payments.raw","partition":0,"offset":11}}');
INSERT INTO "dead_letter_records" VALUES('dl_bd7aa7d0e6780d3cc21c32cc','{"schema_version":1,"id":"dl_bd7aa7d0e6780d3cc21c32cc","reason":"amount_mismatch","message":"received 40.00 USD, expected 50.00 USD: 10.00 USD too little","hint":"If the expected amount is wrong, correct it and replay. Otherwise settle it with the payer, then approve or discard it.","attempts":1,"provider":"stripe","account":"stripe-eu","verified":true,"reference":"short","provider_payment_id":"pi_short","provider_movement_id":"pi_short","kind":"payment","status":"succeeded","event_id":"bd7aa7d0e6780d3cc21c32cce554eff1","expected":{"minor":5000,"currency":"USD","exponent":2},"received":{"minor":4000,"currency":"USD","exponent":2},"unit_error":false,"blocked_by":null,"callback":{"schema_version":1,"account":"stripe-eu","provider":null,"body":"{\"id\": \"evt_pi_short_payment_intent.succeeded\", \"object\": \"event\", \"created\": 1767225600, \"livemode\": true, \"type\": \"payment_intent.succeeded\", \"data\": {\"object\": {\"id\": \"pi_short\", \"object\": \"payment_intent\", \"amount\": 4000, \"amount_received\": 4000, \"currency\": \"usd\", \"status\": \"succeeded\", \"metadata\": {\"order_id\": \"short\"}}}}","headers":{"stripe-signature":"t=1767225600,v1=13384c8fb010fe8d3644f2314412b8b8a928b51eacf4256fc21d44aec5875db9"},"url":null,"method":"POST","route":"payment","received_at":"2026-01-01T00:00:00Z"},"item":null,"truncated":false,"failed_at":"2026-12-20T01:34:09.287000Z","source":{"topic":"payments.raw","partition":0,"offset":12}}');
CREATE TABLE dead_letters (
    id TEXT PRIMARY KEY, state TEXT NOT NULL, reason TEXT NOT NULL, message TEXT NOT NULL,
    provider TEXT, account TEXT, reference TEXT, kind TEXT, event_id TEXT,
    currency TEXT, received_minor BIGINT, expected_currency TEXT, expected_minor BIGINT,
    attempts BIGINT NOT NULL, verified BIGINT NOT NULL, received_at_ms BIGINT NOT NULL,
    failed_at_ms BIGINT NOT NULL, due_at_ms BIGINT, sent BIGINT NOT NULL,
    approval TEXT, resolution TEXT, counted TEXT NOT NULL, provider_payment_id TEXT, net_change_minor BIGINT NOT NULL DEFAULT 0, is_test BIGINT NOT NULL DEFAULT 0, recovered BIGINT NOT NULL DEFAULT 0, woken_by TEXT, body_id TEXT);
INSERT INTO "dead_letters" VALUES('dl_6bfd5d197bc5647455e9d3ff','resolved','amount_mismatch','received 100.00 EUR, expected 92.15 EUR: 7.85 EUR too much','stripe','stripe-eu','quote-rounded','payment','6bfd5d197bc5647455e9d3ff6c3ffa0c','EUR',10000,'EUR',9215,1,1,1767225600000,1797730441904,NULL,0,NULL,'event','{"payments.raw/0":4}','pi_quote-rounded',10000,0,0,NULL,NULL);
INSERT INTO "dead_letters" VALUES('dl_828d6dba67d8b55fb3cf6a9c','resolved','amount_mismatch','received 40.00 USD, expected 50.00 USD: 10.00 USD too little','stripe','stripe-eu','approved-after','payment','828d6dba67d8b55fb3cf6a9cb7252cde','USD',4000,'USD',5000,1,1,1767225600000,1797730448806,NULL,0,NULL,'event','{"payments.raw/0":9}','pi_approved-after',4000,0,0,NULL,NULL);
INSERT INTO "dead_letters" VALUES('dl_66dbc04a89f7b10892a1ebb7','open','overpaid','received 50.00 USD, but 50.00 USD was paid already','stripe','stripe-eu','twice','payment','66dbc04a89f7b10892a1ebb70c34dcaa','USD',5000,'USD',5000,1,1,1767225600000,1797730449027,NULL,0,NULL,NULL,'{"payments.raw/0":11}','pi_twice_extra',5000,0,0,NULL,NULL);
INSERT INTO "dead_letters" VALUES('dl_bd7aa7d0e6780d3cc21c32cc','open','amount_mismatch','received 40.00 USD, expected 50.00 USD: 10.00 USD too little','stripe','stripe-eu','short','payment','bd7aa7d0e6780d3cc21c32cce554eff1','USD',4000,'USD',5000,1,1,1767225600000,1797730449287,NULL,0,NULL,NULL,'{"payments.raw/0":12}','pi_short',4000,0,0,NULL,NULL);
CREATE TABLE events (
    number INTEGER PRIMARY KEY, received_at_ms BIGINT NOT NULL, entry TEXT NOT NULL);
INSERT INTO "events" VALUES(1,1767225600000,'[1767225600000,"81eaa87eb3291955b44deabbdee585d6","payment.succeeded","stripe","stripe-eu","paid","pi_paid",[5000,"USD"],null,false,"matched",5000,0,1,1797730440027,581922756]');
INSERT INTO "events" VALUES(2,1767225600000,'[1767225600000,"23164fab09ede7c0f92458821fca6dec","payment.succeeded","stripe","stripe-eu","refunded-in-part","pi_refunded-in-part",[5000,"USD"],null,false,"matched",5000,0,1,1797730440830,745485205]');
INSERT INTO "events" VALUES(3,1767225600000,'[1767225600000,"b8173aea0dbffe9d7a450f784ab54bca","refund.succeeded","stripe","stripe-eu","refunded-in-part","pi_refunded-in-part",[1000,"USD"],null,false,"matched",5000,1000,2,1797730440930,340151161]');
INSERT INTO "events" VALUES(4,1767225600000,'[1767225600000,"0f8c03c7f59613f4b7b964c27ec68e3b","payment.succeeded","stripe","stripe-eu","withdrawn","pi_withdrawn",[5000,"USD"],null,false,"matched",5000,0,1,1797730441228,2237319553]');
INSERT INTO "events" VALUES(5,1767225600000,'[1767225600000,"6bfd5d197bc5647455e9d3ff6c3ffa0c","payment.succeeded","stripe","stripe-eu","quote-rounded","pi_quote-rounded",[10000,"EUR"],null,false,"approved",10000,0,1,1797730446978,3284709403]');
INSERT INTO "events" VALUES(6,1767225600000,'[1767225600000,"4f938d4dd21c1966a706dd47930d2418","refund.succeeded","stripe","stripe-eu","quote-rounded","pi_quote-rounded",[785,"EUR"],null,false,"matched",10000,785,2,1797730447344,3156437846]');
INSERT INTO "events" VALUES(7,1767225600000,'[1767225600000,"a12770a144e02ca7b251499d593d8a81","payment.succeeded","stripe","stripe-eu","rest-paid","pi_rest-paid",[6000,"USD"],null,false,"partial",6000,0,1,1797730447690,1015311966]');
INSERT INTO "events" VALUES(8,1767225600000,'[1767225600000,"74a3f550700f3ef2015d1e96caeac6b7","payment.succeeded","stripe","stripe-eu","refunded-after","pi_refunded-after",[5000,"USD"],null,false,"matched",5000,0,1,1797730448540,99485428]');
INSERT INTO "events" VALUES(9,1767225600000,'[1767225600000,"fea31ace906f04f0eae4656a0fa3170f","refund.succeeded","stripe","stripe-eu","refunded-after","pi_refunded-after",[1000,"USD"],null,false,"matched",5000,1000,2,1797730448643,2425654873]');
INSERT INTO "events" VALUES(10,1767225600000,'[1767225600000,"6ea12c2ba643652464685db0aef9d23f","payment.succeeded","stripe","stripe-eu","twice","pi_twice",[5000,"USD"],null,false,"matched",5000,0,1,1797730448933,2340122532]');
INSERT INTO "events" VALUES(11,1767225600000,'[1767225600000,"59ac1b4f09bda2cb1a0cb832299c614d","payment.succeeded","stripe","stripe-eu","lowered","pi_lowered",[5000,"USD"],null,false,"matched",5000,0,1,1797730449681,142871572]');
INSERT INTO "events" VALUES(12,1767225600000,'[1767225600000,"287178781a0175d663883714c377c730","refund.succeeded","stripe","stripe-eu","lowered","pi_lowered",[1000,"USD"],null,false,"matched",5000,1000,2,1797730449822,1124670485]');
INSERT INTO "events" VALUES(13,1767225600000,'[1767225600000,"97b6fbe50c93e2474b51f401233d8423","payment.succeeded","stripe","stripe-eu","waived","pi_waived",[8000,"USD"],null,false,"partial",8000,0,1,1797730450308,1060188949]');
INSERT INTO "events" VALUES(14,1767225600000,'[1767225600000,"ddc5f33657b2da829213c882ed74d122","payment.succeeded","stripe","stripe-eu","raised","pi_raised",[5000,"USD"],null,false,"matched",5000,0,1,1797730450800,317740946]');
INSERT INTO "events" VALUES(15,1767225600000,'[1767225600000,"8dac9fb7520d884d7be7baf1c45668cc","payment.succeeded","stripe","stripe-open","recorded-late","pi_recorded-late",[5000,"USD"],null,false,"unchecked",5000,0,1,1797730452650,2745806718]');
INSERT INTO "events" VALUES(16,1767225600000,'[1767225600000,"b564cd8f9e8c28a97f32d187b8d38a9a","payment.succeeded","stripe","stripe-eu","cancelled","pi_cancelled",[5000,"USD"],null,false,"matched",5000,0,1,1797730453189,786523623]');
INSERT INTO "events" VALUES(17,1767225600000,'[1767225600000,"ef00069f04460f2fc13bf759b42cb96e","refund.succeeded","stripe","stripe-eu","cancelled","pi_cancelled",[5000,"USD"],null,false,"matched",5000,5000,2,1797730453420,729401404]');
INSERT INTO "events" VALUES(18,1767225600000,'[1767225600000,"5a8f7d94339f7acaa120a2b885325112","payment.succeeded","square","square","late-tip","sq_late_tip",[5000,"USD"],null,false,"matched",5000,0,1,1797730453734,2051892675]');
INSERT INTO "events" VALUES(19,1767225600000,'[1767225600000,"30af1c299cc463832114a3e8b3e03caa","payment.succeeded","stripe","stripe-eu","lowered-after","pi_lowered-after",[5000,"USD"],null,false,"matched",5000,0,1,1797730454192,35168026]');
INSERT INTO "events" VALUES(20,1767225600000,'[1767225600000,"11c3bb5a2353f9b05accdb93881733c4","payment.succeeded","stripe","stripe-eu","rest-paid","pi_rest",[4000,"USD"],null,false,"matched",10000,0,2,1797730463144,3322880867,4000,"paid",false,0]');
INSERT INTO "events" VALUES(21,1767225600000,'[1767225600000,"50bc9f13934ae41d9d372fc7b9d3ee72","refund.succeeded","stripe","stripe-eu","refunded-after","pi_refunded-after",[500,"USD"],null,false,"matched",5000,1500,3,1797730463277,204134809,-500,"part_refunded",false,0]');
INSERT INTO "events" VALUES(22,1767225600000,'[1767225600000,"828d6dba67d8b55fb3cf6a9cb7252cde","payment.succeeded","stripe","stripe-eu","approved-after","pi_approved-after",[4000,"USD"],null,false,"approved",4000,0,1,1797730472229,3775579077,4000,"paid",false,0]');
INSERT INTO "events" VALUES(23,1767225600000,'[1767225600000,"f666116380b2fc632afb16bc80352bbb","refund.succeeded","stripe","stripe-eu","lowered-after","pi_lowered-after",[1000,"USD"],null,false,"matched",5000,1000,2,1797730472922,257685745,-1000,"part_refunded",false,0]');
CREATE TABLE order_ledgers (
    key TEXT PRIMARY KEY, state TEXT NOT NULL, touched_day BIGINT NOT NULL) WITHOUT ROWID;
INSERT INTO "order_ledgers" VALUES('approved-after','{"e":{"m":5000,"c":"USD"},"v":[0,7,1797730448736],"vo":[0,7,1797730448736],"at":1797730448736,"l":{"t":{"USD":[4000,4000,5000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["stripe-eu/pi_approved-after"]}}',20807);
INSERT INTO "order_ledgers" VALUES('cancelled','{"v":[0,18,1797730453304],"vo":[0,18,1797730453304],"l":{"t":{"USD":[5000,0,0,5000,0,0,0]},"s":2,"hi":[1767225600000,1767225600000],"p":["stripe-eu/pi_cancelled"]}}',20807);
INSERT INTO "order_ledgers" VALUES('late-tip','{"e":{"m":5000,"c":"USD"},"v":[0,19,1797730453589],"vo":[0,19,1797730453589],"at":1797730453589,"l":{"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["square/sq_late_tip"]}}',20807);
INSERT INTO "order_ledgers" VALUES('lowered','{"e":{"m":4000,"c":"USD"},"v":[0,11,1797730449888],"vo":[0,11,1797730449888],"at":1797730449888,"l":{"t":{"USD":[5000,4000,4000000000,1000,0,0,0]},"s":2,"hi":[1767225600000,1767225600000],"p":["stripe-eu/pi_lowered"]}}',20807);
INSERT INTO "order_ledgers" VALUES('lowered-after','{"e":{"m":4000,"c":"USD"},"v":[0,21,1797730473359],"vo":[0,20,1797730454117],"at":1797730454117,"l":{"t":{"USD":[5000,4000,4000000000,1000,0,0,0]},"s":2,"hi":[1767225600000,1767225600000],"p":["stripe-eu/pi_lowered-after"]}}',20807);
INSERT INTO "order_ledgers" VALUES('paid','{"e":{"m":5000,"c":"USD"},"v":[0,0,1797730427384],"vo":[0,0,1797730427384],"at":1797730427384,"l":{"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["stripe-eu/pi_paid"]}}',20807);
INSERT INTO "order_ledgers" VALUES('quote-rounded','{"e":{"m":10000,"c":"USD","fx":["EUR","0.9215",null,"2026-01-01T00:00:00Z"]},"v":[0,4,1797730441579],"vo":[0,4,1797730441579],"at":1797730441579,"l":{"t":{"EUR":[10000,9215,0,785,0,0,0],"USD":[0,0,9215000000,0,0,0,0]},"s":2,"hi":[1767225600000,1767225600000],"p":["stripe-eu/pi_quote-rounded"]}}',20807);
INSERT INTO "order_ledgers" VALUES('raised','{"e":{"m":6000,"c":"USD"},"v":[0,15,1797730450958],"vo":[0,15,1797730450958],"at":1797730450958,"l":{"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["stripe-eu/pi_raised"]}}',20807);
INSERT INTO "order_ledgers" VALUES('recorded-late','{"e":{"m":5000,"c":"USD"},"v":[0,16,1797730452776],"vo":[0,16,1797730452776],"at":1797730452776,"l":{"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["stripe-open/pi_recorded-late"]}}',20807);
INSERT INTO "order_ledgers" VALUES('refunded-after','{"e":{"m":5000,"c":"USD"},"v":[0,6,1797730447754],"vo":[0,6,1797730447754],"at":1797730447754,"l":{"t":{"USD":[5000,3500,3500000000,1500,0,0,0]},"s":3,"hi":[1767225600000,1767225600000,1767225600000],"p":["stripe-eu/pi_refunded-after"]}}',20807);
INSERT INTO "order_ledgers" VALUES('refunded-in-part','{"e":{"m":5000,"c":"USD"},"v":[0,1,1797730440526],"vo":[0,1,1797730440526],"at":1797730440526,"l":{"t":{"USD":[5000,4000,4000000000,1000,0,0,0]},"s":2,"hi":[1767225600000,1767225600000],"p":["stripe-eu/pi_refunded-in-part"]}}',20807);
INSERT INTO "order_ledgers" VALUES('rest-paid','{"e":{"m":10000,"c":"USD","p":true},"v":[0,5,1797730447523],"vo":[0,5,1797730447523],"at":1797730447523,"l":{"t":{"USD":[10000,10000,10000000000,0,0,0,0]},"s":2,"hi":[1767225600000,1767225600000],"p":["stripe-eu/pi_rest-paid","stripe-eu/pi_rest"]}}',20807);
INSERT INTO "order_ledgers" VALUES('short','{"e":{"m":5000,"c":"USD"},"v":[0,9,1797730449197],"vo":[0,9,1797730449197],"at":1797730449197,"h":[["dl_bd7aa7d0e6780d3cc21c32cc","stripe-eu/pi_short","payment","amount_mismatch"]]}',20807);
INSERT INTO "order_ledgers" VALUES('twice','{"e":{"m":5000,"c":"USD"},"v":[0,8,1797730448864],"vo":[0,8,1797730448864],"at":1797730448864,"l":{"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["stripe-eu/pi_twice"]},"h":[["dl_66dbc04a89f7b10892a1ebb7","stripe-eu/pi_twice_extra","payment","overpaid"]]}',20807);
INSERT INTO "order_ledgers" VALUES('waived','{"e":{"m":8000,"c":"USD","p":true},"v":[0,13,1797730450437],"vo":[0,13,1797730450437],"at":1797730450437,"l":{"t":{"USD":[8000,8000,8000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["stripe-eu/pi_waived"]}}',20807);
INSERT INTO "order_ledgers" VALUES('withdrawn','{"v":[0,3,1797730441483],"vo":[0,3,1797730441483],"l":{"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["stripe-eu/pi_withdrawn"]}}',20807);
CREATE TABLE partitions (
    name TEXT PRIMARY KEY, term BIGINT NOT NULL, batch BIGINT NOT NULL,
    first_offset BIGINT, next_offset BIGINT, last_record_ms BIGINT, outbox BLOB);
INSERT INTO "partitions" VALUES('payments.retry/0',2,4,2,3,1797730472222,NULL);
INSERT INTO "partitions" VALUES('payments.expected/0',2,23,21,22,1797730473359,NULL);
INSERT INTO "partitions" VALUES('payments.raw/0',2,27,25,26,1797730472776,NULL);
CREATE TABLE payment_ledgers (
    key TEXT PRIMARY KEY, state TEXT NOT NULL, touched_day BIGINT NOT NULL) WITHOUT ROWID;
INSERT INTO "payment_ledgers" VALUES('square/sq_late_tip','{"r":"late-tip","e":[{"i":"sq_late_tip","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""}],"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"p":"USD"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_approved-after','{"r":"approved-after","e":[{"i":"pi_approved-after","m":4000,"c":"USD","p":true,"ci":"pi_approved-after","r":true}],"t":{"USD":[4000,4000,5000000000,0,0,0,0]},"p":"USD","w":["USD",5000000000]}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_cancelled','{"r":"cancelled","e":[{"i":"pi_cancelled","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""},{"i":"re_cancelled","k":"refund","s":"succeeded","m":5000,"c":"USD","re":""}],"t":{"USD":[5000,0,0,5000,0,0,0]},"p":"USD"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_lowered','{"r":"lowered","e":[{"i":"pi_lowered","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""},{"i":"re_lowered","k":"refund","s":"succeeded","m":1000,"c":"USD","re":""}],"t":{"USD":[5000,4000,4000000000,1000,0,0,0]},"p":"USD"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_lowered-after','{"r":"lowered-after","e":[{"i":"pi_lowered-after","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""},{"i":"re_lowered_after","k":"refund","m":1000,"c":"USD"}],"t":{"USD":[5000,4000,4000000000,1000,0,0,0]},"p":"USD"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_paid','{"r":"paid","e":[{"i":"pi_paid","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""}],"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"p":"USD"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_quote-rounded','{"r":"quote-rounded","e":[{"i":"pi_quote-rounded","k":"payment","s":"succeeded","m":10000,"c":"EUR","re":""},{"i":"re_quote-rounded","k":"refund","s":"succeeded","m":785,"c":"EUR","re":""}],"t":{"EUR":[10000,9215,0,785,0,0,0],"USD":[0,0,9215000000,0,0,0,0]},"p":"EUR","w":["USD",10000000000]}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_raised','{"r":"raised","e":[{"i":"pi_raised","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""}],"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"p":"USD"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_refunded-after','{"r":"refunded-after","e":[{"i":"pi_refunded-after","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""},{"i":"re_before","k":"refund","s":"succeeded","m":1000,"c":"USD","re":""},{"i":"re_after","k":"refund","m":500,"c":"USD"}],"t":{"USD":[5000,3500,3500000000,1500,0,0,0]},"p":"USD"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_refunded-in-part','{"r":"refunded-in-part","e":[{"i":"pi_refunded-in-part","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""},{"i":"re_1","k":"refund","s":"succeeded","m":1000,"c":"USD","re":""}],"t":{"USD":[5000,4000,4000000000,1000,0,0,0]},"p":"USD"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_rest','{"r":"rest-paid","e":[{"i":"pi_rest","m":4000,"c":"USD","p":true,"ci":"pi_rest","r":true}],"t":{"USD":[4000,4000,4000000000,0,0,0,0]},"p":"USD"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_rest-paid','{"r":"rest-paid","e":[{"i":"pi_rest-paid","k":"payment","s":"succeeded","m":6000,"c":"USD","re":""}],"t":{"USD":[6000,6000,6000000000,0,0,0,0]},"p":"USD"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_short','{"r":"short","e":[{"i":"pi_short","m":4000,"c":"USD","st":"held","dl":"dl_bd7aa7d0e6780d3cc21c32cc","h":4000}]}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_twice','{"r":"twice","e":[{"i":"pi_twice","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""}],"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"p":"USD"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_twice_extra','{"r":"twice","e":[{"i":"pi_twice_extra","m":5000,"c":"USD","st":"held","dl":"dl_66dbc04a89f7b10892a1ebb7","h":5000}]}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_waived','{"r":"waived","e":[{"i":"pi_waived","k":"payment","s":"succeeded","m":8000,"c":"USD","re":""}],"t":{"USD":[8000,8000,8000000000,0,0,0,0]},"p":"USD"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu/pi_withdrawn','{"r":"withdrawn","e":[{"i":"pi_withdrawn","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""}],"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"p":"USD"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu:refund/re_1','{"=":"stripe-eu/pi_refunded-in-part"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu:refund/re_after','{"=":"stripe-eu/pi_refunded-after"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu:refund/re_before','{"=":"stripe-eu/pi_refunded-after"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu:refund/re_cancelled','{"=":"stripe-eu/pi_cancelled"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu:refund/re_lowered','{"=":"stripe-eu/pi_lowered"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu:refund/re_lowered_after','{"=":"stripe-eu/pi_lowered-after"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-eu:refund/re_quote-rounded','{"=":"stripe-eu/pi_quote-rounded"}',20807);
INSERT INTO "payment_ledgers" VALUES('stripe-open/pi_recorded-late','{"r":"recorded-late","e":[{"i":"pi_recorded-late","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""}],"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"p":"USD"}',20807);
CREATE TABLE recoveries (
    account TEXT NOT NULL, kind TEXT NOT NULL, through_ms BIGINT NOT NULL,
    due_at_ms BIGINT NOT NULL, holder TEXT, error TEXT, PRIMARY KEY (account, kind));
CREATE TABLE recovery_counts (
    run_ms BIGINT NOT NULL, account TEXT NOT NULL, outcome TEXT NOT NULL, count BIGINT NOT NULL,
    PRIMARY KEY (run_ms, account, outcome));
CREATE TABLE store_info (
    id TEXT NOT NULL, version BIGINT NOT NULL, created_at_ms BIGINT NOT NULL,
    rebuilding BIGINT NOT NULL);
INSERT INTO "store_info" VALUES('458e319edd174145a9ee80c1e1b1509e',2,1797730435052,0);
CREATE TABLE tallies (
    bucket_ms BIGINT NOT NULL, provider TEXT NOT NULL, account TEXT NOT NULL,
    outcome TEXT NOT NULL, detail TEXT NOT NULL, count BIGINT NOT NULL,
    PRIMARY KEY (bucket_ms, provider, account, outcome, detail)) WITHOUT ROWID;
INSERT INTO "tallies" VALUES(1767225600000,'square','','duplicate','',1);
INSERT INTO "tallies" VALUES(1767225600000,'square','','event','',1);
INSERT INTO "tallies" VALUES(1767225600000,'square','','received','',2);
INSERT INTO "tallies" VALUES(1767225600000,'stripe','','dead_letter','',3);
INSERT INTO "tallies" VALUES(1767225600000,'stripe','','event','',18);
INSERT INTO "tallies" VALUES(1767225600000,'stripe','','received','',21);
INSERT INTO "tallies" VALUES(1767225600000,'stripe','stripe-eu','dead_letter','',-1);
INSERT INTO "tallies" VALUES(1767225600000,'stripe','stripe-eu','event','',4);
INSERT INTO "tallies" VALUES(1767225600000,'stripe','stripe-eu','received','',3);
CREATE TABLE waiting (
    id TEXT PRIMARY KEY, cause TEXT NOT NULL, provider TEXT NOT NULL, account TEXT NOT NULL,
    reference TEXT, received_at_ms BIGINT NOT NULL, since_ms BIGINT NOT NULL,
    deadline_ms BIGINT NOT NULL, due_at_ms BIGINT, sent BIGINT NOT NULL, expired BIGINT NOT NULL,
    details TEXT NOT NULL, body_id TEXT);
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
CREATE INDEX waiting_by_body ON waiting (body_id) WHERE body_id IS NOT NULL;
CREATE INDEX dead_letters_by_body ON dead_letters (body_id) WHERE body_id IS NOT NULL;
CREATE INDEX dead_letters_by_payment ON dead_letters (provider_payment_id);
COMMIT;
