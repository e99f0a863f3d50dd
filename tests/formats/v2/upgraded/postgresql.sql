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
CREATE TABLE public.bodies (
    id text NOT NULL COLLATE pg_catalog."C",
    envelope text NOT NULL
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
    counted text NOT NULL,
    provider_payment_id text COLLATE pg_catalog."C",
    net_change_minor bigint DEFAULT 0 NOT NULL,
    is_test bigint DEFAULT 0 NOT NULL,
    recovered bigint DEFAULT 0 NOT NULL,
    woken_by text,
    body_id text COLLATE pg_catalog."C"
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
CREATE TABLE public.order_ledgers (
    key text NOT NULL COLLATE pg_catalog."C",
    state text NOT NULL,
    touched_day bigint NOT NULL
)
WITH (fillfactor='80');
CREATE TABLE public.partitions (
    name text NOT NULL COLLATE pg_catalog."C",
    term bigint NOT NULL,
    batch bigint NOT NULL,
    first_offset bigint,
    next_offset bigint,
    last_record_ms bigint,
    outbox bytea
);
ALTER TABLE ONLY public.partitions ALTER COLUMN outbox SET STORAGE EXTERNAL;
CREATE TABLE public.payment_ledgers (
    key text NOT NULL COLLATE pg_catalog."C",
    state text NOT NULL,
    touched_day bigint NOT NULL
)
WITH (fillfactor='80');
CREATE TABLE public.recoveries (
    account text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C",
    through_ms bigint NOT NULL,
    due_at_ms bigint NOT NULL,
    holder text,
    error text
);
CREATE TABLE public.recovery_counts (
    run_ms bigint NOT NULL,
    account text NOT NULL COLLATE pg_catalog."C",
    outcome text NOT NULL COLLATE pg_catalog."C",
    count bigint NOT NULL
);
CREATE TABLE public.store_info (
    id text NOT NULL,
    version bigint NOT NULL,
    created_at_ms bigint NOT NULL,
    rebuilding bigint NOT NULL
);
CREATE TABLE public.tallies (
    bucket_ms bigint NOT NULL,
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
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
    details text NOT NULL,
    body_id text COLLATE pg_catalog."C"
);
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (1, 'dl_6bfd5d197bc5647455e9d3ff', 1797730522167, 'worker', 'failed', 'amount_mismatch: received 100.00 EUR, expected 92.15 EUR: 7.85 EUR too much');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (2, 'dl_6bfd5d197bc5647455e9d3ff', 1797730525420, 'operator', 'approve', '100.00 EUR: Settled with the payer');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (3, 'dl_6bfd5d197bc5647455e9d3ff', 1797730525544, 'worker', 'resolved', 'event');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (4, 'dl_828d6dba67d8b55fb3cf6a9c', 1797730527154, 'worker', 'failed', 'amount_mismatch: received 40.00 USD, expected 50.00 USD: 10.00 USD too little');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (5, 'dl_66dbc04a89f7b10892a1ebb7', 1797730527454, 'worker', 'failed', 'overpaid: received 50.00 USD, but 50.00 USD was paid already');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (6, 'dl_bd7aa7d0e6780d3cc21c32cc', 1797730528006, 'worker', 'failed', 'amount_mismatch: received 40.00 USD, expected 50.00 USD: 10.00 USD too little');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (7, 'dl_828d6dba67d8b55fb3cf6a9c', 1797730540144, 'operator', 'approve', '40.00 USD: Settled with the payer');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (8, 'dl_828d6dba67d8b55fb3cf6a9c', 1797730540444, 'worker', 'resolved', 'event');
INSERT INTO public.dead_letter_records VALUES ('dl_6bfd5d197bc5647455e9d3ff', '{"schema_version":1,"id":"dl_6bfd5d197bc5647455e9d3ff","reason":"amount_mismatch","message":"received 100.00 EUR, expected 92.15 EUR: 7.85 EUR too much","hint":"If the expected amount is wrong, correct it and replay. Otherwise settle it with the payer, then approve or discard it.","attempts":1,"provider":"stripe","account":"stripe-eu","verified":true,"reference":"quote-rounded","provider_payment_id":"pi_quote-rounded","provider_movement_id":"pi_quote-rounded","kind":"payment","status":"succeeded","event_id":"6bfd5d197bc5647455e9d3ff6c3ffa0c","expected":{"minor":9215,"currency":"EUR","exponent":2},"received":{"minor":10000,"currency":"EUR","exponent":2},"unit_error":false,"blocked_by":null,"callback":{"schema_version":1,"account":"stripe-eu","provider":null,"body":"{\"id\": \"evt_pi_quote-rounded_payment_intent.succeeded\", \"object\": \"event\", \"created\": 1767225600, \"livemode\": true, \"type\": \"payment_intent.succeeded\", \"data\": {\"object\": {\"id\": \"pi_quote-rounded\", \"object\": \"payment_intent\", \"amount\": 10000, \"amount_received\": 10000, \"currency\": \"eur\", \"status\": \"succeeded\", \"metadata\": {\"order_id\": \"quote-rounded\"}}}}","headers":{"stripe-signature":"t=1767225600,v1=7bb9749024626a5ebb4b910177234643e6ab90178de3b3154d9cd37dc0bb8a0a"},"url":null,"method":"POST","route":"payment","received_at":"2026-01-01T00:00:00Z"},"item":null,"truncated":false,"failed_at":"2026-12-20T01:35:22.167000Z","source":{"topic":"payments.raw","partition":0,"offset":4}}');
INSERT INTO public.dead_letter_records VALUES ('dl_828d6dba67d8b55fb3cf6a9c', '{"schema_version":1,"id":"dl_828d6dba67d8b55fb3cf6a9c","reason":"amount_mismatch","message":"received 40.00 USD, expected 50.00 USD: 10.00 USD too little","hint":"If the expected amount is wrong, correct it and replay. Otherwise settle it with the payer, then approve or discard it.","attempts":1,"provider":"stripe","account":"stripe-eu","verified":true,"reference":"approved-after","provider_payment_id":"pi_approved-after","provider_movement_id":"pi_approved-after","kind":"payment","status":"succeeded","event_id":"828d6dba67d8b55fb3cf6a9cb7252cde","expected":{"minor":5000,"currency":"USD","exponent":2},"received":{"minor":4000,"currency":"USD","exponent":2},"unit_error":false,"blocked_by":null,"callback":{"schema_version":1,"account":"stripe-eu","provider":null,"body":"{\"id\": \"evt_pi_approved-after_payment_intent.succeeded\", \"object\": \"event\", \"created\": 1767225600, \"livemode\": true, \"type\": \"payment_intent.succeeded\", \"data\": {\"object\": {\"id\": \"pi_approved-after\", \"object\": \"payment_intent\", \"amount\": 4000, \"amount_received\": 4000, \"currency\": \"usd\", \"status\": \"succeeded\", \"metadata\": {\"order_id\": \"approved-after\"}}}}","headers":{"stripe-signature":"t=1767225600,v1=79965d6ff0b48405e0b3fb3ed7500f4a5171f8d54a2f479f2bafa7314ce81ec4"},"url":null,"method":"POST","route":"payment","received_at":"2026-01-01T00:00:00Z"},"item":null,"truncated":false,"failed_at":"2026-12-20T01:35:27.154000Z","source":{"topic":"payments.raw","partition":0,"offset":9}}');
INSERT INTO public.dead_letter_records VALUES ('dl_66dbc04a89f7b10892a1ebb7', '{"schema_version":1,"id":"dl_66dbc04a89f7b10892a1ebb7","reason":"overpaid","message":"received 50.00 USD, but 50.00 USD was paid already","hint":"Refund the extra payment at the provider and discard this, or approve it.","attempts":1,"provider":"stripe","account":"stripe-eu","verified":true,"reference":"twice","provider_payment_id":"pi_twice_extra","provider_movement_id":"pi_twice_extra","kind":"payment","status":"succeeded","event_id":"66dbc04a89f7b10892a1ebb70c34dcaa","expected":{"minor":5000,"currency":"USD","exponent":2},"received":{"minor":5000,"currency":"USD","exponent":2},"unit_error":false,"blocked_by":null,"callback":{"schema_version":1,"account":"stripe-eu","provider":null,"body":"{\"id\": \"evt_pi_twice_extra_payment_intent.succeeded\", \"object\": \"event\", \"created\": 1767225600, \"livemode\": true, \"type\": \"payment_intent.succeeded\", \"data\": {\"object\": {\"id\": \"pi_twice_extra\", \"object\": \"payment_intent\", \"amount\": 5000, \"amount_received\": 5000, \"currency\": \"usd\", \"status\": \"succeeded\", \"metadata\": {\"order_id\": \"twice\"}}}}","headers":{"stripe-signature":"t=1767225600,v1=0d031bc65403efbd95248deeb40ecd1a69d1c8f0ddef023f848b9300394193e3"},"url":null,"method":"POST","route":"payment","received_at":"2026-01-01T00:00:00Z"},"item":null,"truncated":false,"failed_at":"2026-12-20T01:35:27.454000Z","source":{"topic":"payments.raw","partition":0,"offset":11}}');
INSERT INTO public.dead_letter_records VALUES ('dl_bd7aa7d0e6780d3cc21c32cc', '{"schema_version":1,"id":"dl_bd7aa7d0e6780d3cc21c32cc","reason":"amount_mismatch","message":"received 40.00 USD, expected 50.00 USD: 10.00 USD too little","hint":"If the expected amount is wrong, correct it and replay. Otherwise settle it with the payer, then approve or discard it.","attempts":1,"provider":"stripe","account":"stripe-eu","verified":true,"reference":"short","provider_payment_id":"pi_short","provider_movement_id":"pi_short","kind":"payment","status":"succeeded","event_id":"bd7aa7d0e6780d3cc21c32cce554eff1","expected":{"minor":5000,"currency":"USD","exponent":2},"received":{"minor":4000,"currency":"USD","exponent":2},"unit_error":false,"blocked_by":null,"callback":{"schema_version":1,"account":"stripe-eu","provider":null,"body":"{\"id\": \"evt_pi_short_payment_intent.succeeded\", \"object\": \"event\", \"created\": 1767225600, \"livemode\": true, \"type\": \"payment_intent.succeeded\", \"data\": {\"object\": {\"id\": \"pi_short\", \"object\": \"payment_intent\", \"amount\": 4000, \"amount_received\": 4000, \"currency\": \"usd\", \"status\": \"succeeded\", \"metadata\": {\"order_id\": \"short\"}}}}","headers":{"stripe-signature":"t=1767225600,v1=13384c8fb010fe8d3644f2314412b8b8a928b51eacf4256fc21d44aec5875db9"},"url":null,"method":"POST","route":"payment","received_at":"2026-01-01T00:00:00Z"},"item":null,"truncated":false,"failed_at":"2026-12-20T01:35:28.006000Z","source":{"topic":"payments.raw","partition":0,"offset":12}}');
INSERT INTO public.dead_letters VALUES ('dl_66dbc04a89f7b10892a1ebb7', 'open', 'overpaid', 'received 50.00 USD, but 50.00 USD was paid already', 'stripe', 'stripe-eu', 'twice', 'payment', '66dbc04a89f7b10892a1ebb70c34dcaa', 'USD', 5000, 'USD', 5000, 1, 1, 1767225600000, 1797730527454, NULL, 0, NULL, NULL, '{"payments.raw/0":11}', 'pi_twice_extra', 5000, 0, 0, NULL, NULL);
INSERT INTO public.dead_letters VALUES ('dl_6bfd5d197bc5647455e9d3ff', 'resolved', 'amount_mismatch', 'received 100.00 EUR, expected 92.15 EUR: 7.85 EUR too much', 'stripe', 'stripe-eu', 'quote-rounded', 'payment', '6bfd5d197bc5647455e9d3ff6c3ffa0c', 'EUR', 10000, 'EUR', 9215, 1, 1, 1767225600000, 1797730522167, NULL, 0, NULL, 'event', '{"payments.raw/0":4}', 'pi_quote-rounded', 10000, 0, 0, NULL, NULL);
INSERT INTO public.dead_letters VALUES ('dl_bd7aa7d0e6780d3cc21c32cc', 'open', 'amount_mismatch', 'received 40.00 USD, expected 50.00 USD: 10.00 USD too little', 'stripe', 'stripe-eu', 'short', 'payment', 'bd7aa7d0e6780d3cc21c32cce554eff1', 'USD', 4000, 'USD', 5000, 1, 1, 1767225600000, 1797730528006, NULL, 0, NULL, NULL, '{"payments.raw/0":12}', 'pi_short', 4000, 0, 0, NULL, NULL);
INSERT INTO public.dead_letters VALUES ('dl_828d6dba67d8b55fb3cf6a9c', 'resolved', 'amount_mismatch', 'received 40.00 USD, expected 50.00 USD: 10.00 USD too little', 'stripe', 'stripe-eu', 'approved-after', 'payment', '828d6dba67d8b55fb3cf6a9cb7252cde', 'USD', 4000, 'USD', 5000, 1, 1, 1767225600000, 1797730527154, NULL, 0, NULL, 'event', '{"payments.raw/0":9}', 'pi_approved-after', 4000, 0, 0, NULL, NULL);
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (1, 1767225600000, '[1767225600000,"81eaa87eb3291955b44deabbdee585d6","payment.succeeded","stripe","stripe-eu","paid","pi_paid",[5000,"USD"],null,false,"matched",5000,0,1,1797730520232,581922756]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (2, 1767225600000, '[1767225600000,"23164fab09ede7c0f92458821fca6dec","payment.succeeded","stripe","stripe-eu","refunded-in-part","pi_refunded-in-part",[5000,"USD"],null,false,"matched",5000,0,1,1797730520777,745485205]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (3, 1767225600000, '[1767225600000,"b8173aea0dbffe9d7a450f784ab54bca","refund.succeeded","stripe","stripe-eu","refunded-in-part","pi_refunded-in-part",[1000,"USD"],null,false,"matched",5000,1000,2,1797730520972,340151161]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (4, 1767225600000, '[1767225600000,"0f8c03c7f59613f4b7b964c27ec68e3b","payment.succeeded","stripe","stripe-eu","withdrawn","pi_withdrawn",[5000,"USD"],null,false,"matched",5000,0,1,1797730521569,2237319553]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (5, 1767225600000, '[1767225600000,"6bfd5d197bc5647455e9d3ff6c3ffa0c","payment.succeeded","stripe","stripe-eu","quote-rounded","pi_quote-rounded",[10000,"EUR"],null,false,"approved",10000,0,1,1797730525544,2606599684]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (6, 1767225600000, '[1767225600000,"4f938d4dd21c1966a706dd47930d2418","refund.succeeded","stripe","stripe-eu","quote-rounded","pi_quote-rounded",[785,"EUR"],null,false,"matched",10000,785,2,1797730526046,3156437846]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (7, 1767225600000, '[1767225600000,"a12770a144e02ca7b251499d593d8a81","payment.succeeded","stripe","stripe-eu","rest-paid","pi_rest-paid",[6000,"USD"],null,false,"partial",6000,0,1,1797730526411,1015311966]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (8, 1767225600000, '[1767225600000,"74a3f550700f3ef2015d1e96caeac6b7","payment.succeeded","stripe","stripe-eu","refunded-after","pi_refunded-after",[5000,"USD"],null,false,"matched",5000,0,1,1797730526680,99485428]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (9, 1767225600000, '[1767225600000,"fea31ace906f04f0eae4656a0fa3170f","refund.succeeded","stripe","stripe-eu","refunded-after","pi_refunded-after",[1000,"USD"],null,false,"matched",5000,1000,2,1797730526822,2425654873]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (10, 1767225600000, '[1767225600000,"6ea12c2ba643652464685db0aef9d23f","payment.succeeded","stripe","stripe-eu","twice","pi_twice",[5000,"USD"],null,false,"matched",5000,0,1,1797730527345,2340122532]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (11, 1767225600000, '[1767225600000,"59ac1b4f09bda2cb1a0cb832299c614d","payment.succeeded","stripe","stripe-eu","lowered","pi_lowered",[5000,"USD"],null,false,"matched",5000,0,1,1797730528170,142871572]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (12, 1767225600000, '[1767225600000,"287178781a0175d663883714c377c730","refund.succeeded","stripe","stripe-eu","lowered","pi_lowered",[1000,"USD"],null,false,"matched",5000,1000,2,1797730528283,1124670485]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (13, 1767225600000, '[1767225600000,"97b6fbe50c93e2474b51f401233d8423","payment.succeeded","stripe","stripe-eu","waived","pi_waived",[8000,"USD"],null,false,"partial",8000,0,1,1797730528861,1060188949]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (14, 1767225600000, '[1767225600000,"ddc5f33657b2da829213c882ed74d122","payment.succeeded","stripe","stripe-eu","raised","pi_raised",[5000,"USD"],null,false,"matched",5000,0,1,1797730529131,317740946]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (15, 1767225600000, '[1767225600000,"8dac9fb7520d884d7be7baf1c45668cc","payment.succeeded","stripe","stripe-open","recorded-late","pi_recorded-late",[5000,"USD"],null,false,"unchecked",5000,0,1,1797730530491,2745806718]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (16, 1767225600000, '[1767225600000,"b564cd8f9e8c28a97f32d187b8d38a9a","payment.succeeded","stripe","stripe-eu","cancelled","pi_cancelled",[5000,"USD"],null,false,"matched",5000,0,1,1797730530779,786523623]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (17, 1767225600000, '[1767225600000,"ef00069f04460f2fc13bf759b42cb96e","refund.succeeded","stripe","stripe-eu","cancelled","pi_cancelled",[5000,"USD"],null,false,"matched",5000,5000,2,1797730530959,729401404]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (18, 1767225600000, '[1767225600000,"5a8f7d94339f7acaa120a2b885325112","payment.succeeded","square","square","late-tip","sq_late_tip",[5000,"USD"],null,false,"matched",5000,0,1,1797730531240,2051892675]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (19, 1767225600000, '[1767225600000,"30af1c299cc463832114a3e8b3e03caa","payment.succeeded","stripe","stripe-eu","lowered-after","pi_lowered-after",[5000,"USD"],null,false,"matched",5000,0,1,1797730531517,35168026]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (20, 1767225600000, '[1767225600000,"11c3bb5a2353f9b05accdb93881733c4","payment.succeeded","stripe","stripe-eu","rest-paid","pi_rest",[4000,"USD"],null,false,"matched",10000,0,2,1797730537270,3322880867,4000,"paid",false,0]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (21, 1767225600000, '[1767225600000,"50bc9f13934ae41d9d372fc7b9d3ee72","refund.succeeded","stripe","stripe-eu","refunded-after","pi_refunded-after",[500,"USD"],null,false,"matched",5000,1500,3,1797730537429,204134809,-500,"part_refunded",false,0]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (22, 1767225600000, '[1767225600000,"828d6dba67d8b55fb3cf6a9cb7252cde","payment.succeeded","stripe","stripe-eu","approved-after","pi_approved-after",[4000,"USD"],null,false,"approved",4000,0,1,1797730540444,1403361826,4000,"paid",false,0]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (23, 1767225600000, '[1767225600000,"f666116380b2fc632afb16bc80352bbb","refund.succeeded","stripe","stripe-eu","lowered-after","pi_lowered-after",[1000,"USD"],null,false,"matched",5000,1000,2,1797730541124,257685745,-1000,"part_refunded",false,0]');
INSERT INTO public.order_ledgers VALUES ('cancelled', '{"v":[0,18,1797730530849],"vo":[0,18,1797730530849],"l":{"t":{"USD":[5000,0,0,5000,0,0,0]},"s":2,"hi":[1767225600000,1767225600000],"p":["stripe-eu/pi_cancelled"]}}', 20807);
INSERT INTO public.order_ledgers VALUES ('late-tip', '{"e":{"m":5000,"c":"USD"},"v":[0,19,1797730531119],"vo":[0,19,1797730531119],"at":1797730531119,"l":{"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["square/sq_late_tip"]}}', 20807);
INSERT INTO public.order_ledgers VALUES ('lowered', '{"e":{"m":4000,"c":"USD"},"v":[0,11,1797730528673],"vo":[0,11,1797730528673],"at":1797730528673,"l":{"t":{"USD":[5000,4000,4000000000,1000,0,0,0]},"s":2,"hi":[1767225600000,1767225600000],"p":["stripe-eu/pi_lowered"]}}', 20807);
INSERT INTO public.order_ledgers VALUES ('paid', '{"e":{"m":5000,"c":"USD"},"v":[0,0,1797730512677],"vo":[0,0,1797730512677],"at":1797730512677,"l":{"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["stripe-eu/pi_paid"]}}', 20807);
INSERT INTO public.order_ledgers VALUES ('quote-rounded', '{"e":{"m":10000,"c":"USD","fx":["EUR","0.9215",null,"2026-01-01T00:00:00Z"]},"v":[0,4,1797730521948],"vo":[0,4,1797730521948],"at":1797730521948,"l":{"t":{"EUR":[10000,9215,0,785,0,0,0],"USD":[0,0,9215000000,0,0,0,0]},"s":2,"hi":[1767225600000,1767225600000],"p":["stripe-eu/pi_quote-rounded"]}}', 20807);
INSERT INTO public.order_ledgers VALUES ('raised', '{"e":{"m":6000,"c":"USD"},"v":[0,15,1797730529215],"vo":[0,15,1797730529215],"at":1797730529215,"l":{"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["stripe-eu/pi_raised"]}}', 20807);
INSERT INTO public.order_ledgers VALUES ('recorded-late', '{"e":{"m":5000,"c":"USD"},"v":[0,16,1797730530588],"vo":[0,16,1797730530588],"at":1797730530588,"l":{"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["stripe-open/pi_recorded-late"]}}', 20807);
INSERT INTO public.order_ledgers VALUES ('refunded-in-part', '{"e":{"m":5000,"c":"USD"},"v":[0,1,1797730520500],"vo":[0,1,1797730520500],"at":1797730520500,"l":{"t":{"USD":[5000,4000,4000000000,1000,0,0,0]},"s":2,"hi":[1767225600000,1767225600000],"p":["stripe-eu/pi_refunded-in-part"]}}', 20807);
INSERT INTO public.order_ledgers VALUES ('rest-paid', '{"e":{"m":10000,"c":"USD","p":true},"v":[0,5,1797730526196],"vo":[0,5,1797730526196],"at":1797730526196,"l":{"t":{"USD":[10000,10000,10000000000,0,0,0,0]},"s":2,"hi":[1767225600000,1767225600000],"p":["stripe-eu/pi_rest-paid","stripe-eu/pi_rest"]}}', 20807);
INSERT INTO public.order_ledgers VALUES ('waived', '{"e":{"m":8000,"c":"USD","p":true},"v":[0,13,1797730528936],"vo":[0,13,1797730528936],"at":1797730528936,"l":{"t":{"USD":[8000,8000,8000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["stripe-eu/pi_waived"]}}', 20807);
INSERT INTO public.order_ledgers VALUES ('withdrawn', '{"v":[0,3,1797730521768],"vo":[0,3,1797730521768],"l":{"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["stripe-eu/pi_withdrawn"]}}', 20807);
INSERT INTO public.order_ledgers VALUES ('short', '{"e":{"m":5000,"c":"USD"},"v":[0,9,1797730527709],"vo":[0,9,1797730527709],"at":1797730527709,"h":[["dl_bd7aa7d0e6780d3cc21c32cc","stripe-eu/pi_short","payment","amount_mismatch"]]}', 20807);
INSERT INTO public.order_ledgers VALUES ('twice', '{"e":{"m":5000,"c":"USD"},"v":[0,8,1797730527229],"vo":[0,8,1797730527229],"at":1797730527229,"l":{"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["stripe-eu/pi_twice"]},"h":[["dl_66dbc04a89f7b10892a1ebb7","stripe-eu/pi_twice_extra","payment","overpaid"]]}', 20807);
INSERT INTO public.order_ledgers VALUES ('refunded-after', '{"e":{"m":5000,"c":"USD"},"v":[0,6,1797730526561],"vo":[0,6,1797730526561],"at":1797730526561,"l":{"t":{"USD":[5000,3500,3500000000,1500,0,0,0]},"s":3,"hi":[1767225600000,1767225600000,1767225600000],"p":["stripe-eu/pi_refunded-after"]}}', 20807);
INSERT INTO public.order_ledgers VALUES ('approved-after', '{"e":{"m":5000,"c":"USD"},"v":[0,7,1797730526911],"vo":[0,7,1797730526911],"at":1797730526911,"l":{"t":{"USD":[4000,4000,5000000000,0,0,0,0]},"s":1,"hi":[1767225600000],"p":["stripe-eu/pi_approved-after"]}}', 20807);
INSERT INTO public.order_ledgers VALUES ('lowered-after', '{"e":{"m":4000,"c":"USD"},"v":[0,21,1797730541212],"vo":[0,20,1797730531417],"at":1797730531417,"l":{"t":{"USD":[5000,4000,4000000000,1000,0,0,0]},"s":2,"hi":[1767225600000,1767225600000],"p":["stripe-eu/pi_lowered-after"]}}', 20807);
INSERT INTO public.partitions VALUES ('payments.retry/0', 2, 4, 2, 3, 1797730540436, NULL);
INSERT INTO public.partitions VALUES ('payments.raw/0', 2, 27, 25, 26, 1797730541110, NULL);
INSERT INTO public.partitions VALUES ('payments.expected/0', 2, 23, 21, 22, 1797730541212, NULL);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_refunded-after', '{"r":"refunded-after","e":[{"i":"pi_refunded-after","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""},{"i":"re_before","k":"refund","s":"succeeded","m":1000,"c":"USD","re":""},{"i":"re_after","k":"refund","m":500,"c":"USD"}],"t":{"USD":[5000,3500,3500000000,1500,0,0,0]},"p":"USD"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_lowered-after', '{"r":"lowered-after","e":[{"i":"pi_lowered-after","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""},{"i":"re_lowered_after","k":"refund","m":1000,"c":"USD"}],"t":{"USD":[5000,4000,4000000000,1000,0,0,0]},"p":"USD"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu:refund/re_1', '{"=":"stripe-eu/pi_refunded-in-part"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu:refund/re_before', '{"=":"stripe-eu/pi_refunded-after"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu:refund/re_cancelled', '{"=":"stripe-eu/pi_cancelled"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu:refund/re_lowered', '{"=":"stripe-eu/pi_lowered"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu:refund/re_quote-rounded', '{"=":"stripe-eu/pi_quote-rounded"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('square/sq_late_tip', '{"r":"late-tip","e":[{"i":"sq_late_tip","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""}],"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"p":"USD"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_cancelled', '{"r":"cancelled","e":[{"i":"pi_cancelled","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""},{"i":"re_cancelled","k":"refund","s":"succeeded","m":5000,"c":"USD","re":""}],"t":{"USD":[5000,0,0,5000,0,0,0]},"p":"USD"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_lowered', '{"r":"lowered","e":[{"i":"pi_lowered","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""},{"i":"re_lowered","k":"refund","s":"succeeded","m":1000,"c":"USD","re":""}],"t":{"USD":[5000,4000,4000000000,1000,0,0,0]},"p":"USD"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_paid', '{"r":"paid","e":[{"i":"pi_paid","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""}],"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"p":"USD"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_quote-rounded', '{"r":"quote-rounded","e":[{"i":"pi_quote-rounded","k":"payment","s":"succeeded","m":10000,"c":"EUR","re":""},{"i":"re_quote-rounded","k":"refund","s":"succeeded","m":785,"c":"EUR","re":""}],"t":{"EUR":[10000,9215,0,785,0,0,0],"USD":[0,0,9215000000,0,0,0,0]},"p":"EUR","w":["USD",10000000000]}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_raised', '{"r":"raised","e":[{"i":"pi_raised","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""}],"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"p":"USD"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_refunded-in-part', '{"r":"refunded-in-part","e":[{"i":"pi_refunded-in-part","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""},{"i":"re_1","k":"refund","s":"succeeded","m":1000,"c":"USD","re":""}],"t":{"USD":[5000,4000,4000000000,1000,0,0,0]},"p":"USD"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_rest-paid', '{"r":"rest-paid","e":[{"i":"pi_rest-paid","k":"payment","s":"succeeded","m":6000,"c":"USD","re":""}],"t":{"USD":[6000,6000,6000000000,0,0,0,0]},"p":"USD"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_twice', '{"r":"twice","e":[{"i":"pi_twice","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""}],"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"p":"USD"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_waived', '{"r":"waived","e":[{"i":"pi_waived","k":"payment","s":"succeeded","m":8000,"c":"USD","re":""}],"t":{"USD":[8000,8000,8000000000,0,0,0,0]},"p":"USD"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_short', '{"r":"short","e":[{"i":"pi_short","m":4000,"c":"USD","st":"held","dl":"dl_bd7aa7d0e6780d3cc21c32cc","h":4000}]}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_withdrawn', '{"r":"withdrawn","e":[{"i":"pi_withdrawn","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""}],"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"p":"USD"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-open/pi_recorded-late', '{"r":"recorded-late","e":[{"i":"pi_recorded-late","k":"payment","s":"succeeded","m":5000,"c":"USD","re":""}],"t":{"USD":[5000,5000,5000000000,0,0,0,0]},"p":"USD"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_twice_extra', '{"r":"twice","e":[{"i":"pi_twice_extra","m":5000,"c":"USD","st":"held","dl":"dl_66dbc04a89f7b10892a1ebb7","h":5000}]}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_rest', '{"r":"rest-paid","e":[{"i":"pi_rest","m":4000,"c":"USD","p":true,"ci":"pi_rest","r":true}],"t":{"USD":[4000,4000,4000000000,0,0,0,0]},"p":"USD"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu:refund/re_after', '{"=":"stripe-eu/pi_refunded-after"}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu/pi_approved-after', '{"r":"approved-after","e":[{"i":"pi_approved-after","m":4000,"c":"USD","p":true,"ci":"pi_approved-after","r":true}],"t":{"USD":[4000,4000,5000000000,0,0,0,0]},"p":"USD","w":["USD",5000000000]}', 20807);
INSERT INTO public.payment_ledgers VALUES ('stripe-eu:refund/re_lowered_after', '{"=":"stripe-eu/pi_lowered-after"}', 20807);
INSERT INTO public.store_info VALUES ('437aac2968fa4f37b9cf9bda2b5976ea', 2, 1797730518250, 0);
INSERT INTO public.tallies VALUES (1767225600000, 'stripe', '', 'dead_letter', '', 3);
INSERT INTO public.tallies VALUES (1767225600000, 'square', '', 'event', '', 1);
INSERT INTO public.tallies VALUES (1767225600000, 'square', '', 'duplicate', '', 1);
INSERT INTO public.tallies VALUES (1767225600000, 'square', '', 'received', '', 2);
INSERT INTO public.tallies VALUES (1767225600000, 'stripe', '', 'event', '', 18);
INSERT INTO public.tallies VALUES (1767225600000, 'stripe', '', 'received', '', 21);
INSERT INTO public.tallies VALUES (1767225600000, 'stripe', 'stripe-eu', 'dead_letter', '', -1);
INSERT INTO public.tallies VALUES (1767225600000, 'stripe', 'stripe-eu', 'event', '', 4);
INSERT INTO public.tallies VALUES (1767225600000, 'stripe', 'stripe-eu', 'received', '', 3);
SELECT pg_catalog.setval('public.audit_number_seq', 8, true);
SELECT pg_catalog.setval('public.events_number_seq', 23, true);
ALTER TABLE ONLY public.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.bodies
    ADD CONSTRAINT bodies_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.dead_letter_records
    ADD CONSTRAINT dead_letter_records_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.dead_letters
    ADD CONSTRAINT dead_letters_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.order_ledgers
    ADD CONSTRAINT order_ledgers_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.partitions
    ADD CONSTRAINT partitions_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.payment_ledgers
    ADD CONSTRAINT payment_ledgers_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.recoveries
    ADD CONSTRAINT recoveries_pkey PRIMARY KEY (account, kind);
ALTER TABLE ONLY public.recovery_counts
    ADD CONSTRAINT recovery_counts_pkey PRIMARY KEY (run_ms, account, outcome);
ALTER TABLE ONLY public.tallies
    ADD CONSTRAINT tallies_pkey1 PRIMARY KEY (bucket_ms, provider, account, outcome, detail);
ALTER TABLE ONLY public.waiting
    ADD CONSTRAINT waiting_pkey PRIMARY KEY (id);
CREATE INDEX audit_by_dead_letter ON public.audit USING btree (dead_letter_id);
CREATE INDEX dead_letters_by_body ON public.dead_letters USING btree (body_id) WHERE (body_id IS NOT NULL);
CREATE INDEX dead_letters_by_payment ON public.dead_letters USING btree (provider_payment_id);
CREATE INDEX dead_letters_by_reference ON public.dead_letters USING btree (reference);
CREATE INDEX dead_letters_by_state ON public.dead_letters USING btree (state, reason);
CREATE INDEX dead_letters_by_time ON public.dead_letters USING btree (received_at_ms, id);
CREATE INDEX dead_letters_due ON public.dead_letters USING btree (due_at_ms) WHERE (due_at_ms IS NOT NULL);
CREATE INDEX dead_letters_sent ON public.dead_letters USING btree (due_at_ms) WHERE (sent = 1);
CREATE INDEX events_by_time ON public.events USING btree (received_at_ms, number);
CREATE INDEX waiting_by_body ON public.waiting USING btree (body_id) WHERE (body_id IS NOT NULL);
CREATE INDEX waiting_by_cause ON public.waiting USING btree (cause, since_ms);
CREATE INDEX waiting_by_reference ON public.waiting USING btree (reference);
CREATE INDEX waiting_deadlines ON public.waiting USING btree (deadline_ms) WHERE (expired = 0);
CREATE INDEX waiting_due ON public.waiting USING btree (due_at_ms) WHERE (due_at_ms IS NOT NULL);
CREATE INDEX waiting_sent ON public.waiting USING btree (due_at_ms) WHERE (sent = 1);
