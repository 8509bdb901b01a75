SELECT datetime(time, 'unixepoch'), inputs.name, value
FROM readings
JOIN measurements ON measurement = measurements.id
JOIN inputs ON input = inputs.id
JOIN quantities ON quantity = quantities.id
WHERE quantities.name = 'snr_weighted';
