# To merge into your own. Each pod is scraped by itself, since the counters are its own.
global:
  scrape_interval: 15s

rule_files: [alerts.yaml]

scrape_configs:
  - job_name: minorunit-worker
    dns_sd_configs:
      - { names: [minorunit-worker.minorunit.svc.cluster.local], type: A, port: 8080 }
  - job_name: minorunit-receiver
    dns_sd_configs:
      - { names: [minorunit-receiver.minorunit.svc.cluster.local], type: A, port: 8080 }
