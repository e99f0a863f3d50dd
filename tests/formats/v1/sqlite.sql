BEGIN TRANSACTION;
CREATE TABLE audit (
    number INTEGER PRIMARY KEY, dead_letter_id TEXT NOT NULL, at_ms BIGINT NOT NULL,
    actor TEXT NOT NULL, action TEXT NOT NULL, note TEXT NOT NULL);
INSERT INTO "audit" VALUES(1,'dl_bd7aa7d0e6780d3cc21c32cc',1797569846955,'worker','failed','amount_mismatch: received 9.00 USD, expected 10.00 USD: 1.00 USD too little');
CREATE TABLE dead_letter_records (id TEXT PRIMARY KEY, record TEXT NOT NULL);
INSERT INTO "dead_letter_records" VALUES('dl_bd7aa7d0e6780d3cc21c32cc','{"schema_version":1,"id":"dl_bd7aa7d0e6780d3cc21c32cc","reason":"amount_mismatch","message":"received 9.00 USD, expected 10.00 USD: 1.00 USD too little","hint":"If the expected amount is wrong, correct it and replay. Otherwise settle it with the payer, then approve or discard it.","attempts":1,"provider":"stripe","account":"stripe-eu","verified":true,"reference":"short","provider_payment_id":"pi_short","provider_movement_id":"pi_short","kind":"payment","status":"succeeded","event_id":"bd7aa7d0e6780d3cc21c32cce554eff1","expected":{"minor":1000,"currency":"USD","exponent":2},"received":{"minor":900,"currency":"USD","exponent":2},"unit_error":false,"blocked_by":null,"callback":{"schema_version":1,"account":"stripe-eu","provider":null,"body":"{\"id\": \"evt_pi_short_payment_intent.succeeded\", \"object\": \"event\", \"created\": 1767225600, \"livemode\": true, \"type\": \"payment_intent.succeeded\", \"data\": {\"object\": {\"id\": \"pi_short\", \"object\": \"payment_intent\", \"amount\": 900, \"amount_received\": 900, \"currency\": \"usd\", \"status\": \"succeeded\", \"metadata\": {\"order_id\": \"short\"}}}}","headers":{"stripe-signature":"t=1767225600,v1=65a535d21a18f0c513b205ebd842a86d2e0ad7ec972650ca116cbe07805a4953"},"url":null,"method":"POST","route":"payment","received_at":"2026-01-01T00:00:00Z"},"item":null,"truncated":false,"failed_at":"2026-12-18T04:57:26.955000Z","source":{"topic":"raw","partition":0,"offset":6}}');
CREATE TABLE dead_letters (
    id TEXT PRIMARY KEY, state TEXT NOT NULL, reason TEXT NOT NULL, message TEXT NOT NULL,
    provider TEXT, account TEXT, reference TEXT, kind TEXT, event_id TEXT,
    currency TEXT, received_minor BIGINT, expected_currency TEXT, expected_minor BIGINT,
    attempts BIGINT NOT NULL, verified BIGINT NOT NULL, received_at_ms BIGINT NOT NULL,
    failed_at_ms BIGINT NOT NULL, due_at_ms BIGINT, sent BIGINT NOT NULL,
    approval TEXT, resolution TEXT, counted TEXT NOT NULL);
INSERT INTO "dead_letters" VALUES('dl_bd7aa7d0e6780d3cc21c32cc','open','amount_mismatch','received 9.00 USD, expected 10.00 USD: 1.00 USD too little','stripe','stripe-eu','short','payment','bd7aa7d0e6780d3cc21c32cce554eff1','USD',900,'USD',1000,1,1,1767225600000,1797569846955,NULL,0,NULL,NULL,'{"raw/0":6}');
CREATE TABLE events (
    number INTEGER PRIMARY KEY, received_at_ms BIGINT NOT NULL, entry TEXT NOT NULL);
INSERT INTO "events" VALUES(1,1767225600000,'[1767225600000,"81eaa87eb3291955b44deabbdee585d6","payment.succeeded","stripe","stripe-eu","paid","pi_paid",[1000,"USD"],null,false,"matched",1000,0,1,1797569846955,3342080989]');
INSERT INTO "events" VALUES(2,1767225600000,'[1767225600000,"b8173aea0dbffe9d7a450f784ab54bca","refund.succeeded","stripe","stripe-eu","paid","pi_paid",[300,"USD"],null,false,"matched",1000,300,2,1797569846955,3199841800]');
INSERT INTO "events" VALUES(3,1767225600000,'[1767225600000,"59e26df8e84d9c211f934fb985b23329","payment.succeeded","stripe","stripe-eu","quoted","pi_quoted",[4000,"EUR"],null,false,"partial",4000,0,1,1797569846955,3500223042]');
INSERT INTO "events" VALUES(4,1767225600000,'[1767225600000,"95695e880fa738f62c783e11f1700da4","payment.succeeded","stripe","stripe-eu","unsent","pi_unsent",[1000,"USD"],null,false,"matched",1000,0,1,1767225600000,1139554452]');
CREATE TABLE orders (
    key TEXT PRIMARY KEY, state TEXT NOT NULL, touched_day BIGINT NOT NULL) WITHOUT ROWID;
INSERT INTO "orders" VALUES('early','{"waiters":{"e3f0b19529287cb1fefa9b3f":1}}',20805);
INSERT INTO "orders" VALUES('paid','{"version":[0,0,1767225600000],"expected":{"amount_minor":1000,"currency":"USD"},"totals":{"USD":[1000,300,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":2,"history":[1767225600000,1767225600000]}',20805);
INSERT INTO "orders" VALUES('quoted','{"version":[0,3,1767225600000],"expected":{"amount_minor":10000,"currency":"USD","provider_payment_id":"pi_quoted","allow_partial":true,"fx":{"currency":"EUR","rate":"0.921483","source":"ecb","captured_at":"2026-01-01T00:00:00Z"}},"totals":{"EUR":[4000,0,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":1,"history":[1767225600000]}',20805);
INSERT INTO "orders" VALUES('short','{"version":[0,1,1767225600000],"expected":{"amount_minor":1000,"currency":"USD"},"refused":{"stripe-eu":"dl_bd7aa7d0e6780d3cc21c32cc"}}',20805);
INSERT INTO "orders" VALUES('unsent','{"version":[0,2,1767225600000],"expected":{"amount_minor":1000,"currency":"USD"},"totals":{"USD":[1000,0,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":1,"history":[1767225600000]}',20454);
CREATE TABLE partitions (
    name TEXT PRIMARY KEY, epoch BIGINT NOT NULL, batch BIGINT NOT NULL,
    first_offset BIGINT, next_offset BIGINT, last_record_ms BIGINT, outbox BLOB);
INSERT INTO "partitions" VALUES('raw/0',1,1,10,11,1767225600000,X'5B5B226576656E7473222C22756E73656E74222C223935363935653838306661373338663632633738336531316631373030646134222C227061796D656E742E737563636565646564222C227374726970652D6575222C22323032362D30312D30315430303A30303A30305A222C6E756C6C5D5D0A7B22736368656D615F76657273696F6E223A312C226964223A223935363935653838306661373338663632633738336531316631373030646134222C2274797065223A227061796D656E742E737563636565646564222C226B696E64223A227061796D656E74222C22737461747573223A22737563636565646564222C22726576657273616C223A66616C73652C2266696E616C223A66616C73652C2270726F7669646572223A22737472697065222C226163636F756E74223A227374726970652D6575222C227265666572656E6365223A22756E73656E74222C2270726F76696465725F7061796D656E745F6964223A2270695F756E73656E74222C2270726F76696465725F6D6F76656D656E745F6964223A2270695F756E73656E74222C2270726F76696465725F6576656E745F74797065223A227061796D656E745F696E74656E742E737563636565646564222C22616D6F756E74223A7B226D696E6F72223A313030302C2263757272656E6379223A22555344222C226578706F6E656E74223A327D2C22666565223A6E756C6C2C22746970223A6E756C6C2C22737572636861726765223A6E756C6C2C22636865636B223A7B22726573756C74223A226D617463686564222C226578706563746564223A7B226D696E6F72223A313030302C2263757272656E6379223A22555344222C226578706F6E656E74223A327D2C22646966666572656E63655F6D696E6F72223A307D2C226678223A6E756C6C2C22617070726F76616C223A6E756C6C2C22646561645F6C65747465725F6964223A6E756C6C2C22746F74616C73223A7B2263617074757265645F6D696E6F72223A313030302C22726566756E6465645F6D696E6F72223A307D2C2273657175656E6365223A312C227665726966696564223A747275652C226C6976656D6F6465223A747275652C226F636375727265645F6174223A22323032362D30312D30315430303A30303A30305A222C2272656365697665645F6174223A22323032362D30312D30315430303A30303A30305A222C22736F75726365223A7B22746F706963223A22726177222C22706172746974696F6E223A302C226F6666736574223A31307D7D');
CREATE TABLE payments (
    key TEXT PRIMARY KEY, state TEXT NOT NULL, touched_day BIGINT NOT NULL) WITHOUT ROWID;
INSERT INTO "payments" VALUES('/pi_quoted','{"reference":"quoted"}',20805);
INSERT INTO "payments" VALUES('stripe-eu/pi_early','{"reference":"early","waiters":{"e3f0b19529287cb1fefa9b3f":1}}',20805);
INSERT INTO "payments" VALUES('stripe-eu/pi_paid','{"reference":"paid","seen":{"payment.succeeded":[1000,"USD"]},"totals":{"USD":[1000,300,0]},"paid":true,"refunds":{"single":{"re_1":300}}}',20805);
INSERT INTO "payments" VALUES('stripe-eu/pi_quoted','{"reference":"quoted","seen":{"payment.succeeded":[4000,"EUR"]},"totals":{"EUR":[4000,0,0]},"paid":true}',20805);
INSERT INTO "payments" VALUES('stripe-eu/pi_short','{"reference":"short","held":{"payment.succeeded":"dl_bd7aa7d0e6780d3cc21c32cc"},"refused":"dl_bd7aa7d0e6780d3cc21c32cc"}',20805);
INSERT INTO "payments" VALUES('stripe-eu/pi_unsent','{"reference":"unsent","seen":{"payment.succeeded":[1000,"USD"]},"totals":{"USD":[1000,0,0]},"paid":true}',20454);
INSERT INTO "payments" VALUES('stripe-eu:refund/re_1','{"seen":{"refund.succeeded":[300,"USD"]},"part_of":"stripe-eu/pi_paid"}',20805);
CREATE TABLE store_info (
    id TEXT NOT NULL, version BIGINT NOT NULL, created_at_ms BIGINT NOT NULL,
    rebuilding BIGINT NOT NULL);
INSERT INTO "store_info" VALUES('d9ec1697b3a54b329d5c4f504f524ff9',1,1797569846944,0);
CREATE TABLE tallies (
    bucket_ms BIGINT NOT NULL, provider TEXT NOT NULL, outcome TEXT NOT NULL,
    detail TEXT NOT NULL, count BIGINT NOT NULL,
    PRIMARY KEY (bucket_ms, provider, outcome, detail)) WITHOUT ROWID
;
INSERT INTO "tallies" VALUES(1767225600000,'stripe','dead_letter','',1);
INSERT INTO "tallies" VALUES(1767225600000,'stripe','event','',4);
INSERT INTO "tallies" VALUES(1767225600000,'stripe','ignored','customer.created',1);
INSERT INTO "tallies" VALUES(1767225600000,'stripe','received','',7);
CREATE TABLE waiting (
    id TEXT PRIMARY KEY, cause TEXT NOT NULL, provider TEXT NOT NULL, account TEXT NOT NULL,
    reference TEXT, received_at_ms BIGINT NOT NULL, since_ms BIGINT NOT NULL,
    deadline_ms BIGINT NOT NULL, due_at_ms BIGINT, sent BIGINT NOT NULL, expired BIGINT NOT NULL,
    details TEXT NOT NULL);
INSERT INTO "waiting" VALUES('e3f0b19529287cb1fefa9b3f','expected','stripe','stripe-eu','early',1767225600000,1797569846955,1797570146955,NULL,0,0,'{"callback":{"schema_version":1,"account":"stripe-eu","provider":null,"body":"{\"id\": \"evt_pi_early_payment_intent.succeeded\", \"object\": \"event\", \"created\": 1767225600, \"livemode\": true, \"type\": \"payment_intent.succeeded\", \"data\": {\"object\": {\"id\": \"pi_early\", \"object\": \"payment_intent\", \"amount\": 1000, \"amount_received\": 1000, \"currency\": \"usd\", \"status\": \"succeeded\", \"metadata\": {\"order_id\": \"early\"}}}}","headers":{"stripe-signature":"t=1767225600,v1=4f8903874f371402ce13399b1a6c1dad9bee354e860a9c4afaebc9410fb8062a"},"url":null,"method":"POST","route":"payment","received_at":"2026-01-01T00:00:00Z"},"source":{"topic":"raw","partition":0,"offset":7},"verified":true,"item":null,"movement":{"kind":"payment","status":"succeeded","movement_id":"pi_early","event_type":"payment_intent.succeeded","amount":{"minor":1000,"currency":"USD"},"payment_id":"pi_early","reference":"early","weak_reference":false,"related_ids":[],"fee":null,"tip":null,"surcharge":null,"occurred_at":"2026-01-01T00:00:00Z","livemode":true,"reverses":false,"bare_amount":null,"refunded_total":null},"dead_letter_id":null,"detail":"","tries":0,"wait_until_ms":1797570146955,"is_extended":false}');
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
