CREATE TABLE public.audit (
    number bigint NOT NULL,
    dead_letter_id text NOT NULL COLLATE pg_catalog."C",
    at_ms bigint NOT NULL,
    actor text NOT NULL,
    action text NOT NULL,
    note text NOT NULL
);
ALTER TABLE public.audit ALTER COLUMN number ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.audit_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.dead_letter_records (
    id text NOT NULL COLLATE pg_catalog."C",
    record text NOT NULL
);
CREATE TABLE public.dead_letters (
    id text NOT NULL COLLATE pg_catalog."C",
    state text NOT NULL,
    reason text NOT NULL,
    message text NOT NULL,
    provider text,
    account text,
    reference text COLLATE pg_catalog."C",
    kind text,
    event_id text,
    currency text,
    received_minor bigint,
    expected_currency text,
    expected_minor bigint,
    attempts bigint NOT NULL,
    verified bigint NOT NULL,
    received_at_ms bigint NOT NULL,
    failed_at_ms bigint NOT NULL,
    due_at_ms bigint,
    sent bigint NOT NULL,
    approval text,
    resolution text,
    counted text NOT NULL
);
CREATE TABLE public.events (
    number bigint NOT NULL,
    received_at_ms bigint NOT NULL,
    entry text NOT NULL
);
ALTER TABLE public.events ALTER COLUMN number ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.events_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.orders (
    key text NOT NULL COLLATE pg_catalog."C",
    state text NOT NULL,
    touched_day bigint NOT NULL
)
WITH (fillfactor='80');
CREATE TABLE public.partitions (
    name text NOT NULL COLLATE pg_catalog."C",
    epoch bigint NOT NULL,
    batch bigint NOT NULL,
    first_offset bigint,
    next_offset bigint,
    last_record_ms bigint,
    outbox bytea
);
ALTER TABLE ONLY public.partitions ALTER COLUMN outbox SET STORAGE EXTERNAL;
CREATE TABLE public.payments (
    key text NOT NULL COLLATE pg_catalog."C",
    state text NOT NULL,
    touched_day bigint NOT NULL
)
WITH (fillfactor='80');
CREATE TABLE public.store_info (
    id text NOT NULL,
    version bigint NOT NULL,
    created_at_ms bigint NOT NULL,
    rebuilding bigint NOT NULL
);
CREATE TABLE public.tallies (
    bucket_ms bigint NOT NULL,
    provider text NOT NULL COLLATE pg_catalog."C",
    outcome text NOT NULL COLLATE pg_catalog."C",
    detail text NOT NULL COLLATE pg_catalog."C",
    count bigint NOT NULL
)
WITH (fillfactor='80');
CREATE TABLE public.waiting (
    id text NOT NULL COLLATE pg_catalog."C",
    cause text NOT NULL,
    provider text NOT NULL,
    account text NOT NULL,
    reference text COLLATE pg_catalog."C",
    received_at_ms bigint NOT NULL,
    since_ms bigint NOT NULL,
    deadline_ms bigint NOT NULL,
    due_at_ms bigint,
    sent bigint NOT NULL,
    expired bigint NOT NULL,
    details text NOT NULL
);
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (1, 'dl_bd7aa7d0e6780d3cc21c32cc', 1797569847954, 'worker', 'failed', 'amount_mismatch: received 9.00 USD, expected 10.00 USD: 1.00 USD too little');
INSERT INTO public.dead_letter_records VALUES ('dl_bd7aa7d0e6780d3cc21c32cc', '{"schema_version":1,"id":"dl_bd7aa7d0e6780d3cc21c32cc","reason":"amount_mismatch","message":"received 9.00 USD, expected 10.00 USD: 1.00 USD too little","hint":"If the expected amount is wrong, correct it and replay. Otherwise settle it with the payer, then approve or discard it.","attempts":1,"provider":"stripe","account":"stripe-eu","verified":true,"reference":"short","provider_payment_id":"pi_short","provider_movement_id":"pi_short","kind":"payment","status":"succeeded","event_id":"bd7aa7d0e6780d3cc21c32cce554eff1","expected":{"minor":1000,"currency":"USD","exponent":2},"received":{"minor":900,"currency":"USD","exponent":2},"unit_error":false,"blocked_by":null,"callback":{"schema_version":1,"account":"stripe-eu","provider":null,"body":"{\"id\": \"evt_pi_short_payment_intent.succeeded\", \"object\": \"event\", \"created\": 1767225600, \"livemode\": true, \"type\": \"payment_intent.succeeded\", \"data\": {\"object\": {\"id\": \"pi_short\", \"object\": \"payment_intent\", \"amount\": 900, \"amount_received\": 900, \"currency\": \"usd\", \"status\": \"succeeded\", \"metadata\": {\"order_id\": \"short\"}}}}","headers":{"stripe-signature":"t=1767225600,v1=65a535d21a18f0c513b205ebd842a86d2e0ad7ec972650ca116cbe07805a4953"},"url":null,"method":"POST","route":"payment","received_at":"2026-01-01T00:00:00Z"},"item":null,"truncated":false,"failed_at":"2026-12-18T04:57:27.954000Z","source":{"topic":"raw","partition":0,"offset":6}}');
INSERT INTO public.dead_letters VALUES ('dl_bd7aa7d0e6780d3cc21c32cc', 'open', 'amount_mismatch', 'received 9.00 USD, expected 10.00 USD: 1.00 USD too little', 'stripe', 'stripe-eu', 'short', 'payment', 'bd7aa7d0e6780d3cc21c32cce554eff1', 'USD', 900, 'USD', 1000, 1, 1, 1767225600000, 1797569847954, NULL, 0, NULL, NULL, '{"raw/0":6}');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (1, 1767225600000, '[1767225600000,"81eaa87eb3291955b44deabbdee585d6","payment.succeeded","stripe","stripe-eu","paid","pi_paid",[1000,"USD"],null,false,"matched",1000,0,1,1797569847954,3342080989]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (2, 1767225600000, '[1767225600000,"b8173aea0dbffe9d7a450f784ab54bca","refund.succeeded","stripe","stripe-eu","paid","pi_paid",[300,"USD"],null,false,"matched",1000,300,2,1797569847954,3199841800]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (3, 1767225600000, '[1767225600000,"59e26df8e84d9c211f934fb985b23329","payment.succeeded","stripe","stripe-eu","quoted","pi_quoted",[4000,"EUR"],null,false,"partial",4000,0,1,1797569847954,3500223042]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (4, 1767225600000, '[1767225600000,"95695e880fa738f62c783e11f1700da4","payment.succeeded","stripe","stripe-eu","unsent","pi_unsent",[1000,"USD"],null,false,"matched",1000,0,1,1767225600000,1139554452]');
INSERT INTO public.orders VALUES ('paid', '{"version":[0,0,1767225600000],"expected":{"amount_minor":1000,"currency":"USD"},"totals":{"USD":[1000,300,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":2,"history":[1767225600000,1767225600000]}', 20805);
INSERT INTO public.orders VALUES ('short', '{"version":[0,1,1767225600000],"expected":{"amount_minor":1000,"currency":"USD"},"refused":{"stripe-eu":"dl_bd7aa7d0e6780d3cc21c32cc"}}', 20805);
INSERT INTO public.orders VALUES ('early', '{"waiters":{"bccf66cc93cac10cd9d897fc":1}}', 20805);
INSERT INTO public.orders VALUES ('quoted', '{"version":[0,3,1767225600000],"expected":{"amount_minor":10000,"currency":"USD","provider_payment_id":"pi_quoted","allow_partial":true,"fx":{"currency":"EUR","rate":"0.921483","source":"ecb","captured_at":"2026-01-01T00:00:00Z"}},"totals":{"EUR":[4000,0,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":1,"history":[1767225600000]}', 20805);
INSERT INTO public.orders VALUES ('unsent', '{"version":[0,2,1767225600000],"expected":{"amount_minor":1000,"currency":"USD"},"totals":{"USD":[1000,0,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":1,"history":[1767225600000]}', 20454);
INSERT INTO public.partitions VALUES ('raw/0', 1, 1, 10, 11, 1767225600000, '\x5b5b226576656e7473222c22756e73656e74222c223935363935653838306661373338663632633738336531316631373030646134222c227061796d656e742e737563636565646564222c227374726970652d6575222c22323032362d30312d30315430303a30303a30305a222c6e756c6c5d5d0a7b22736368656d615f76657273696f6e223a312c226964223a223935363935653838306661373338663632633738336531316631373030646134222c2274797065223a227061796d656e742e737563636565646564222c226b696e64223a227061796d656e74222c22737461747573223a22737563636565646564222c22726576657273616c223a66616c73652c2266696e616c223a66616c73652c2270726f7669646572223a22737472697065222c226163636f756e74223a227374726970652d6575222c227265666572656e6365223a22756e73656e74222c2270726f76696465725f7061796d656e745f6964223a2270695f756e73656e74222c2270726f76696465725f6d6f76656d656e745f6964223a2270695f756e73656e74222c2270726f76696465725f6576656e745f74797065223a227061796d656e745f696e74656e742e737563636565646564222c22616d6f756e74223a7b226d696e6f72223a313030302c2263757272656e6379223a22555344222c226578706f6e656e74223a327d2c22666565223a6e756c6c2c22746970223a6e756c6c2c22737572636861726765223a6e756c6c2c22636865636b223a7b22726573756c74223a226d617463686564222c226578706563746564223a7b226d696e6f72223a313030302c2263757272656e6379223a22555344222c226578706f6e656e74223a327d2c22646966666572656e63655f6d696e6f72223a307d2c226678223a6e756c6c2c22617070726f76616c223a6e756c6c2c22646561645f6c65747465725f6964223a6e756c6c2c22746f74616c73223a7b2263617074757265645f6d696e6f72223a313030302c22726566756e6465645f6d696e6f72223a307d2c2273657175656e6365223a312c227665726966696564223a747275652c226c6976656d6f6465223a747275652c226f636375727265645f6174223a22323032362d30312d30315430303a30303a30305a222c2272656365697665645f6174223a22323032362d30312d30315430303a30303a30305a222c22736f75726365223a7b22746f706963223a22726177222c22706172746974696f6e223a302c226f6666736574223a31307d7d');
INSERT INTO public.payments VALUES ('/pi_quoted', '{"reference":"quoted"}', 20805);
INSERT INTO public.payments VALUES ('stripe-eu/pi_paid', '{"reference":"paid","seen":{"payment.succeeded":[1000,"USD"]},"totals":{"USD":[1000,300,0]},"paid":true,"refunds":{"single":{"re_1":300}}}', 20805);
INSERT INTO public.payments VALUES ('stripe-eu:refund/re_1', '{"seen":{"refund.succeeded":[300,"USD"]},"part_of":"stripe-eu/pi_paid"}', 20805);
INSERT INTO public.payments VALUES ('stripe-eu/pi_short', '{"reference":"short","held":{"payment.succeeded":"dl_bd7aa7d0e6780d3cc21c32cc"},"refused":"dl_bd7aa7d0e6780d3cc21c32cc"}', 20805);
INSERT INTO public.payments VALUES ('stripe-eu/pi_early', '{"reference":"early","waiters":{"bccf66cc93cac10cd9d897fc":1}}', 20805);
INSERT INTO public.payments VALUES ('stripe-eu/pi_quoted', '{"reference":"quoted","seen":{"payment.succeeded":[4000,"EUR"]},"totals":{"EUR":[4000,0,0]},"paid":true}', 20805);
INSERT INTO public.payments VALUES ('stripe-eu/pi_unsent', '{"reference":"unsent","seen":{"payment.succeeded":[1000,"USD"]},"totals":{"USD":[1000,0,0]},"paid":true}', 20454);
INSERT INTO public.store_info VALUES ('81e38c9156c9430a9f28bb00bbb1b24e', 1, 1797569847938, 0);
INSERT INTO public.tallies VALUES (1767225600000, 'stripe', 'dead_letter', '', 1);
INSERT INTO public.tallies VALUES (1767225600000, 'stripe', 'ignored', 'customer.created', 1);
INSERT INTO public.tallies VALUES (1767225600000, 'stripe', 'event', '', 4);
INSERT INTO public.tallies VALUES (1767225600000, 'stripe', 'received', '', 7);
INSERT INTO public.waiting VALUES ('bccf66cc93cac10cd9d897fc', 'expected', 'stripe', 'stripe-eu', 'early', 1767225600000, 1797569847954, 1797570147954, NULL, 0, 0, '{"callback":{"schema_version":1,"account":"stripe-eu","provider":null,"body":"{\"id\": \"evt_pi_early_payment_intent.succeeded\", \"object\": \"event\", \"created\": 1767225600, \"livemode\": true, \"type\": \"payment_intent.succeeded\", \"data\": {\"object\": {\"id\": \"pi_early\", \"object\": \"payment_intent\", \"amount\": 1000, \"amount_received\": 1000, \"currency\": \"usd\", \"status\": \"succeeded\", \"metadata\": {\"order_id\": \"early\"}}}}","headers":{"stripe-signature":"t=1767225600,v1=4f8903874f371402ce13399b1a6c1dad9bee354e860a9c4afaebc9410fb8062a"},"url":null,"method":"POST","route":"payment","received_at":"2026-01-01T00:00:00Z"},"source":{"topic":"raw","partition":0,"offset":7},"verified":true,"item":null,"movement":{"kind":"payment","status":"succeeded","movement_id":"pi_early","event_type":"payment_intent.succeeded","amount":{"minor":1000,"currency":"USD"},"payment_id":"pi_early","reference":"early","weak_reference":false,"related_ids":[],"fee":null,"tip":null,"surcharge":null,"occurred_at":"2026-01-01T00:00:00Z","livemode":true,"reverses":false,"bare_amount":null,"refunded_total":null},"dead_letter_id":null,"detail":"","tries":0,"wait_until_ms":1797570147954,"is_extended":false}');
SELECT pg_catalog.setval('public.audit_number_seq', 1, true);
SELECT pg_catalog.setval('public.events_number_seq', 4, true);
ALTER TABLE ONLY public.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.dead_letter_records
    ADD CONSTRAINT dead_letter_records_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.dead_letters
    ADD CONSTRAINT dead_letters_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.orders
    ADD CONSTRAINT orders_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.partitions
    ADD CONSTRAINT partitions_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.payments
    ADD CONSTRAINT payments_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.tallies
    ADD CONSTRAINT tallies_pkey PRIMARY KEY (bucket_ms, provider, outcome, detail);
ALTER TABLE ONLY public.waiting
    ADD CONSTRAINT waiting_pkey PRIMARY KEY (id);
CREATE INDEX audit_by_dead_letter ON public.audit USING btree (dead_letter_id);
CREATE INDEX dead_letters_by_reference ON public.dead_letters USING btree (reference);
CREATE INDEX dead_letters_by_state ON public.dead_letters USING btree (state, reason);
CREATE INDEX dead_letters_by_time ON public.dead_letters USING btree (received_at_ms, id);
CREATE INDEX dead_letters_due ON public.dead_letters USING btree (due_at_ms) WHERE (due_at_ms IS NOT NULL);
CREATE INDEX dead_letters_sent ON public.dead_letters USING btree (due_at_ms) WHERE (sent = 1);
CREATE INDEX events_by_time ON public.events USING btree (received_at_ms, number);
CREATE INDEX waiting_by_cause ON public.waiting USING btree (cause, since_ms);
CREATE INDEX waiting_by_reference ON public.waiting USING btree (reference);
CREATE INDEX waiting_deadlines ON public.waiting USING btree (deadline_ms) WHERE (expired = 0);
CREATE INDEX waiting_due ON public.waiting USING btree (due_at_ms) WHERE (due_at_ms IS NOT NULL);
CREATE INDEX waiting_sent ON public.waiting USING btree (due_at_ms) WHERE (sent = 1);
